// Keeps the input and the slope of some levels of a run, and holds them to ordinary calls before anyone sees the run.
#pragma once

#include "callback/traces.hpp"
#include "guard/answers.hpp"
#include "guard/evidence.hpp"
#include "guard/recordings.hpp"
#include "guard/spared_panels.hpp"

namespace tsswept {

/// The functions need a session of the Rhs. Those that return an error code communicate with the neighbours, and are
/// collective if the callback `exchanges`.
class Sampler : public Recorder {
public:
  Sampler(Evidence &evidence, Traces &traces, const Trust &trust);

  /// A habit that is there from now on has begun at the start of a run.
  void beginSolve() { _crossed_width = _engine.extension(); }
  /// The program has had its turn, and may have changed the equation.
  void forgetWitness() { _has_witness = false; }

  /// The engine must hold the start of the run. Its last level is always sampled. `visits` are recorded too.
  PetscErrorCode begin(const Run &run, const Choice &choice, bool in_order, Recordings &visits);
  /// Runs the levels in stretches of whole cycles, and verifies the samples of each but the last.
  PetscErrorCode sweep();
  /// Brings the samples and the parcels home.
  PetscErrorCode bringHome(std::vector<Engine::Parcel> parcels);
  /// Verifies the samples that are in hand. The call for the last comes last, if nothing is amiss. With
  /// `all_are_whole`, they are verified whatever has happened since, and the ranks need not agree on how many to take.
  PetscErrorCode verify(bool run_ends, bool all_are_whole = false);
  /// Makes that call, and compares nothing.
  PetscErrorCode repeatLastCall();

  /// This is for a halo, whose levels lie at home. Makes this level the only sample.
  void sampleOnly(Index level);
  /// Verifies a state at which a run was cut short, and which therefore no sample follows.
  PetscErrorCode checkState(const Instant &instant, const View &state);

private:
  class SwappedSolution;

  Wish wish(Index level) const override;
  void record(const Task &task, const View &slope) override;
  void spare(const Exchange &spared, Index done, const SpanArrays &arrays_of) override;

  bool verifies() const { return _trust.check != TS_SWEPT_CHECK_NONE; }
  bool same(const View &slope, const Specimen &specimen, const Box &box);
  PetscErrorCode takeWitness(const Instant &instant, const View &state, Index lent);
  void testWitness(SwappedSolution &swapped);
  void testWitnessAndLatches(SwappedSolution &swapped);
  bool readsSolution(const Specimen &specimen, SwappedSolution &swapped);
  bool stripsAgree(Comparison &comparison);
  const Recording *tryBoxes();
  void diagnose(const Recording &sample, const View &ordinary, SwappedSolution &swapped);

  Evidence &_evidence;
  Traces &_traces;
  const Trust &_trust;
  Engine &_engine;
  Rhs &_rhs;
  const Box _home;
  Recordings _samples;
  SparedPanels _spared;
  bool _spared_agree = true, _strips_agree = true;
  /// A call on the home block from before the run. If it gives another value afterwards, the callback has a memory.
  Recording _witness;
  bool _has_witness = false;
  Index _crossed_width; ///< The last sample has covered the lent points this far.

  // These describe the present run.
  const Run *_run = nullptr;
  Choice _choice;
  Recordings *_visits = nullptr;
  Index _lent = 0;
};

} // namespace tsswept
