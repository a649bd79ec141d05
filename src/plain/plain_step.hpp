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
  /// How the callback's U and F are treated.
  enum class Stages {
    InPlace, ///< What it writes to U stays, as in TSEULER and TSSSP.
    Copies,  ///< That is lost, as in TSRK. The Vecs may then be of any type.
    Unseen,  ///< It is the same, but a local function never sees U itself, which so needs no copy.
    Shown    ///< They are copies, which the stage hooks see first.
  };
  PlainStep(TS ts, const Scheme &scheme, Stages stages) : _ts(ts), _scheme(scheme), _treatment(stages) {}

  /// Makes all scatters on a DMDA of one rank quick ones. inspect() must have found no fault with it.
  PetscErrorCode scatterAlone(DM dm);

  /// These are collective. The first takes a run of one step from the TS's solution, which stays as it is. After a
  /// finding, the step is one for PETSc's own stepper. With a `workspace`, which the guard must have accepted, the
  /// scatters are quick ones.
  PetscErrorCode take(const Run &run, Vec first_slope, Workspace *workspace, Finding &finding);
  /// Tells whether that step is finite, how large its error is, and what its CFL limit.
  PetscErrorCode judge(const Run &run, Verdict &verdict);
  /// Tells whether a stage check has ended it instead. The adaptor has then set another dt.
  bool refused() const { return _refused; }

  Vec start() const { return _start; }
  Vec result() const { return _result; }
  Vec lastSlope() const { return _slopes.back(); }
  /// They are those of Run::slopeLevels(), if the run has asked for them.
  Vec keptSlope(std::size_t which) const { return _kept_slopes[which]; }

private:
  PetscErrorCode allocate();
  PetscErrorCode advance(const Run &run, Vec first_slope, Finding &finding);
  PetscErrorCode show(PetscReal time, Vec state);
  View viewOf(Vec vec) const;
  PetscErrorCode read(Vec vec, Owned<Vec> &room, View &view) const;

  TS _ts;
  const Scheme &_scheme;
  Stages _treatment;
  bool _refused = false, _scatters_alone = false;
  Box _values; ///< They lie in one row.
  Owned<Vec> _start, _copy;
  std::array<Owned<Vec>, 2> _rooms; ///< These hold the values of Vecs that are not standard.
  std::array<Owned<Vec>, 2> _stages, _kept_slopes;
  std::vector<Owned<Vec>> _slopes;
  std::vector<Field> _register_fields;
  std::vector<View> _registers;
  Vec _result = nullptr;
  PetscReal _limit = no_limit; ///< It has come with the call on a step's start.
  Grid _own_grid;
  std::optional<QuickScatter> _scatter;
};

} // namespace tsswept
