// Takes a run of steps with the program's right-hand side, and verifies the work before anyone sees it.
//
// The callback sees times and states of the run itself, and no others. docs/design.md, "The guard", has the argument.
#pragma once

#include "guard/exact_halo.hpp"
#include "guard/recordings.hpp"
#include "guard/spared_panels.hpp"

namespace tsswept {

/// All functions that return an error code communicate with the neighbours; some say that they are collective.
class Guard : private Recorder {
public:
  struct Parts {
    TS ts;
    const Grid &grid;
    Engine &engine;
    StageKernel &kernel;
    Rhs &rhs;
    Footprint &footprint;
    std::vector<Replica> &replicas;
  };
  struct Strictness {
    bool verify; ///< Otherwise the callback is trusted.
    bool always; ///< Every call on the home block is careful.
    bool pure;   ///< The callback has no memory, and leaves nothing behind.
  };
  Guard(const Parts &parts, const Strictness &strictness);

  /// Collective. Tries boxes on the TS's solution, in steps that each make the next harmless. `ordinary` is the slope
  /// of an ordinary call. Leaves the solution in the engine's values, with ghost points.
  PetscErrorCode checkStart(const Instant &now, Vec ordinary, Finding &finding);

  struct Demands {
    ExactHalo::Start start;       ///< This is for a halo. Any other schedule needs fresh replicas.
    std::vector<PetscInt> seen;   ///< These steps are brought home.
    std::vector<PetscInt> visits; ///< The last calls of these earlier steps must be repeatable.
    bool last_call;               ///< So must that of the last step.
  };
  /// Whether every call of such a run is on the home block, in the order of time, or proved equal to such a call.
  bool inOrder(const Choice &choice) const;
  /// Starts from the engine's values.
  PetscErrorCode run(const Run &run, const Choice &choice, const Demands &demands);

  /// What this rank knows of the runs since the last verdict.
  struct Evidence {
    bool any;             ///< There is something to agree on.
    bool doubtful;        ///< The last run may be wrong.
    bool remembers;       ///< A call that was repeated gave another value.
    bool remembers_boxes; ///< So did a call on a box, which proves nothing if the cones differ.
    bool repaired;
  };
  Evidence evidence() const;
  /// Both are collective, and only needed if some rank has evidence. The first gives what makes the last run void, and
  /// the second what has done it no harm.
  PetscErrorCode conclude(Finding &finding);
  PetscErrorCode concludeHarmless(Finding &finding);
  /// This rank's finding, for when the others cannot be asked.
  Finding ownFinding() const;
  /// Tests a single step that is about to be taken again.
  bool singleStepShowsMemory();

  /// This is collective. Verifies a state at which a run was cut short, and which therefore no sample follows.
  PetscErrorCode checkState(const Instant &instant, const View &state, Finding &finding);

  /// Makes the last call of a step of the run again, under the mask. Returns whether it gives what it gave before the
  /// program had its turn.
  bool repeatLastCall(PetscInt step);
  /// This is collective. The same without the mask. With `compare`, a difference becomes evidence.
  PetscErrorCode repeatAsOrdinaryCall(PetscInt step, bool compare);
  /// This is collective. Does either, unless the last call made was PETSc's last call of that step already.
  PetscErrorCode leaveLastCall(PetscInt step);
  /// The callback keeps Vecs of its calls for the program, and those of a masked call would be sequential ones.
  bool leaves_vecs = false;
  /// Returns the slope of that call, which has no data if the call has failed.
  const View &lastSlope() const { return _last_slope; }
  /// The program has had its turn, and may have changed the equation.
  void forgetWitness() { _witness_is_fresh = false; }
  /// A habit that is there from now on has begun at the start of a run.
  void beginSolve();

  BoxTests &tests() { return _tests; }
  ExactHalo &halo() { return _halo; }
  /// The work of verifying since this was last called.
  Index takePoints() { return std::exchange(_points, 0); }

private:
  class SwappedSolution;

  bool wants(Index level) const override;
  void record(const Task &task, const View &slope) override;
  void spare(const Exchange &spared, Index done, const SpanArrays &arrays_of) override;
  View solution() const;
  Index lentWidth(const Choice &choice, Index levels) const;
  bool callAtHome(const Recording &recording, View &slope);
  PetscErrorCode takeWitness(const Instant &instant, const View &state, Index lent);
  void testWitness(SwappedSolution &swapped);
  bool differsForSolution(const Recording &recording, const Digest &swapped_result, SwappedSolution &swapped);
  void verify(Recording &sample, bool cuts, SwappedSolution &swapped);
  PetscErrorCode bringSamplesHome(std::vector<Engine::Parcel> parcels, Index lent);
  void verifySamples(const Choice &choice, Index lent, bool run_ends);
  void keepLastSample();
  PetscErrorCode sweep(const Run &run, const Choice &choice, Index lent);
  Recording &lastCallOf(PetscInt step);
  Finding needs() const;

  Parts _parts;
  Strictness _strictness;
  Comparison _comparison, _halo_comparison;
  BoxTests _tests;
  ExactHalo _halo;
  Recordings _samples, _visits;
  std::vector<char> _wanted; ///< It says for each level of the run whether that is recorded.
  SparedPanels _spared;
  bool _spared_agree = true, _may_be_cut_short = false;

  /// A call on the home block from before the run. If it gives another value afterwards, the callback has a memory.
  Recording _witness;
  bool _witness_is_fresh = false, _remembers = false, _remembers_boxes = false;
  bool _diagnosed = false;  ///< The cause of a difference has been looked for since the last verdict.
  Index _crossed_width = 0; ///< The last sample has covered the lent points this far.

  Index _repeated_level = -1;
  bool _repeated_ordinarily = false;
  View _last_slope;
  Owned<Vec> _ordinary_slope;
  Index _points = 0;
};

} // namespace tsswept
