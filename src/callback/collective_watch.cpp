#include "callback/collective_watch.hpp"

#include "engine/rendezvous.hpp"
#include "petsc/attached.hpp"
#include "petsc/clock.hpp"
#include "petsc/hooks.hpp"
#include "petsc/interposed.hpp"
#include "petsc/registration.hpp"
#include "system/bits.hpp"

#include <utility>

namespace tsswept {

struct CollectiveWatch::Watch {
  static constexpr const char *key = "TSSweptCollectiveWatch";

  const PetscReal &seconds;
  int ranks = 0;
  std::unique_ptr<Rendezvous> rendezvous = std::make_unique<Rendezvous>();
  /// Counts that differ show at once, so after some meetings the ranks trust each other.
  int meetings_left = 16;
  int collectives = 0, collectives_before = 0; ///< The present call has made the first, and the one before the second.
  PetscReal time = 0;
};

thread_local CollectiveWatch::Watch *CollectiveWatch::calling = nullptr;

PetscErrorCode CollectiveWatch::arm(TS ts, const PetscReal &seconds) {
  Watch watch{seconds};
  PetscCallMPI(MPI_Comm_size(commOf(ts), &watch.ranks));
  if (watch.ranks == 1) return PETSC_SUCCESS;
  PetscCall(watch.rendezvous->connect(commOf(ts)));
  return give(ts, std::move(watch));
}

PetscErrorCode CollectiveWatch::disarm(TS ts) { return PetscObjectCompose(asObject(ts), Watch::key, nullptr); }

CollectiveWatch::CollectiveWatch(TS ts) : _watch(attachedTo<Watch>(ts)) {}

CollectiveWatch::Call::Call(const CollectiveWatch &watch, PetscReal time) : _outer(calling) {
  if (!watch._watch) return;
  calling = watch._watch;
  calling->collectives_before = std::exchange(calling->collectives, 0);
  calling->time = time;
}

CollectiveWatch::Call::~Call() { calling = _outer; }

PetscErrorCode CollectiveWatch::duringStep(TS ts, const std::function<PetscErrorCode()> &step) const {
  if (!_watch) return step();
  // A stage hook may ask for the right-hand side, and must get the program's. The whole step is then one call.
  if (const Hooks hooks = Hooks::of(ts); hooks.pre_stage || hooks.on_stage_vecs) {
    const Call whole(*this, Clock::of(ts).time);
    return step();
  }
  const Interposed watched(ts, [&](PetscReal time, Vec, const Interposed::Call &call) {
    const Call inside(*this, time);
    return call();
  });
  return step();
}

bool CollectiveWatch::mayCollect(MPI_Comm comm) {
  Watch *const watch = calling;
  int ranks = 0;
  if (!watch || PMPI_Comm_size(comm, &ranks) != MPI_SUCCESS || ranks != watch->ranks) return true;
  if (watch->collectives++ != watch->collectives_before || watch->meetings_left == 0) return true;
  watch->meetings_left--;
  const auto occasion = sameBitsAs<std::int64_t, double>(watch->time);
  bool news = false, met = false;
  return watch->rendezvous->call(occasion / 2, watch->seconds, news, met) == PETSC_SUCCESS && met;
}

} // namespace tsswept
