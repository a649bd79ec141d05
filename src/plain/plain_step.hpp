// A step without boxes: the method's own updates around ordinary calls.
//
// It gives the bits of a sweep, so a solve may change between the two at any step. The callback gets the calls that
// PETSc would make and no others, so it needs no guard, and the Vecs need no grid.
#pragma once

#include "equation/fault.hpp"
#include "guard/answers.hpp"
#include "plain/quick_scatter.hpp"
#include "tune/workspace.hpp"

namespace tsswept {

class PlainStep {
public:
  /// With `stages_are_copies`, as in TSRK, what a callback writes to U is lost, and each stage has an F of its own.
  PlainStep(TS ts, Scheme scheme, bool stages_are_copies)
      : _ts(ts), _scheme(std::move(scheme)), _stages_are_copies(stages_are_copies) {}

  /// These are collective. The first takes a run of one step from the TS's solution, which must be a standard Vec, and
  /// stays as it is. After a finding, the step is one for PETSc's own stepper. With a `workspace`, which the guard must
  /// have accepted, the scatters are quick ones.
  PetscErrorCode take(const Run &run, Vec first_slope, Workspace *workspace, Finding &finding);
  /// Tells whether that step is finite, how large its error is, and what its CFL limit.
  PetscErrorCode judge(const Run &run, Verdict &verdict) const;

  Vec start() const { return _start; }
  Vec result() const { return _result; }
  Vec lastSlope() const { return _slopes.back(); }

private:
  PetscErrorCode allocate();
  PetscErrorCode advance(const Run &run, Vec first_slope, Finding &finding);
  View viewOf(Vec vec) const;

  TS _ts;
  Scheme _scheme;
  bool _stages_are_copies;
  Box _values; ///< They lie in one row.
  Owned<Vec> _start, _copy;
  std::array<Owned<Vec>, 2> _stages;
  std::vector<Owned<Vec>> _slopes;
  std::vector<Field> _register_fields;
  std::vector<View> _registers;
  Vec _result = nullptr;
  PetscReal _limit = no_limit; ///< It has come with the call on a step's start.
  std::optional<QuickScatter> _scatter;
};

} // namespace tsswept
