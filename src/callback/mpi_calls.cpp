#include "callback/mpi_calls.hpp"

#include "callback/collective_watch.hpp"
#include "callback/lasting_results.hpp"
#include "callback/mpi_rules.hpp"
#include "callback/petsc_calls.hpp"
#include "callback/reductions.hpp"
#include "callback/trial.hpp"
#include "petsc/stand_in.hpp"
#include "system/loader.hpp"
#include "system/scoped.hpp"

#include <algorithm>
#include <cstdlib>
#include <map>
#include <set>
#include <utility>

namespace tsswept {
namespace {

using Word = Call::Word;

thread_local bool ending_job = false;

/// What MPI calls on behalf of a call that has been let through is no concern of ours.
Word letThrough(Trial &trial, const Call &call) {
  const Scoped inside(trial.messages.inside_mpi, true);
  return call.make();
}

bool isOnOneRank(const MpiRule &rule, const Call &call) {
  if (rule.comm < 0) return false;
  int ranks = 0, joins_two_groups = 0;
  if (rule.handle == MpiRule::FileAddress) {
    MPI_Group group = MPI_GROUP_NULL;
    if (PMPI_File_get_group(*call.argument<MPI_File *>(0), &group) != MPI_SUCCESS) return false;
    PMPI_Group_size(group, &ranks);
    PMPI_Group_free(&group);
    return ranks == 1;
  }
  const auto comm = rule.handle == MpiRule::Comm ? call.argument<MPI_Comm>(rule.comm) : *call.argument<MPI_Comm *>(0);
  // A reduction over a box stands for one over the grid. A debug PETSc makes such to check its arguments.
  if (rule.treatment == MpiRule::Alone && isCommunicatorOfBoxes(comm))
    return PetscDefined(USE_DEBUG) && Trial::underway() && whatPetscKeeps() != Keeping::NotItsCall;
  PMPI_Comm_test_inter(comm, &joins_two_groups);
  PMPI_Comm_size(comm, &ranks);
  return ranks == 1 && !joins_two_groups;
}

/// Requests that were skipped are null, and those on one rank need only a little progress.
bool hasNothingToWaitFor(Trial &trial, const MpiRule &rule, const Call &call) {
  constexpr int looks = 100;
  if (rule.picks_requests && trial.messages.held_back > 0) return false;
  const Scoped inside(trial.messages.inside_mpi, true);
  const auto *const requests = call.argument<const MPI_Request *>(rule.many_requests ? 1 : 0);
  return std::all_of(requests, requests + (rule.many_requests ? call.argument<int>(0) : 1), [](MPI_Request request) {
    int complete = 0;
    for (int look = 0; look < looks && !complete; look++)
      PMPI_Request_get_status(request, &complete, MPI_STATUS_IGNORE);
    return complete != 0;
  });
}

[[noreturn]] void endJob(const std::string &cause, const char *remedy) {
  (void)std::fprintf(stderr, "TSSWEPT cannot give the right answer: the right-hand side %s. %s\n", cause.c_str(),
                     remedy);
  // At an abort, MPICH's launcher drops the output that it has not yet passed on.
  std::this_thread::sleep_for(std::chrono::seconds(1));
  ending_job = true;
  MPI_Abort(MPI_COMM_WORLD, 1);
  std::_Exit(1);
}

[[noreturn]] void endJob(const MpiRule &rule, const char *how) {
  endJob("calls " + rule.name + " " + how + ", which a box cannot offer", "Use -ts_swept_schedule classic");
}

/// A callback that cannot be abandoned gets errors from here on, which it may ignore for good.
Word end(Trial &trial, const MpiRule &rule) {
  constexpr int most_ignored = 1000000;
  if (trial.messages.open_transfers == 0) trial.abandon("it calls MPI"); // Fortran's unit would stay busy.
  trial.messages.ended = true;
  if (trial.messages.held_back > most_ignored) endJob(rule, "until it gets an answer");
  return MPI_ERR_OTHER;
}

/// A thread that has nothing to do with the callback loses only a moment by waiting for the end of a box.
Word makeBetweenAttempts(const MpiRule &rule, const Call &call) {
  constexpr std::chrono::seconds none(0), patience(10);
  if (!Trial::outlast(none) && !isOnOneRank(rule, call) && !Trial::outlast(patience))
    endJob(rule, "in a thread of its own");
  return call.make();
}

Word holdBack(const MpiRule &rule, Call &call) {
  constexpr int most_imitated = 10000; // A loop may be waiting for an answer that one rank alone never gets.
  Trial *const trial = Trial::underway();
  if (!trial && rule.collective && rule.comm >= 0 && rule.handle == MpiRule::Comm &&
      !CollectiveWatch::mayCollect(call.argument<MPI_Comm>(rule.comm)))
    endJob(
        "calls " + rule.name +
            " in different calls on different ranks, as it does if a count of its calls decides "
            "that, since the ranks have called it on different numbers of boxes",
        "Decide by the time or the step number, or use -ts_swept_schedule classic. If the other ranks are only slow, "
        "raise -ts_swept_timeout");
  if (!trial) return makeBetweenAttempts(rule, call);
  if (trial->messages.inside_mpi) return call.make();
  const bool goes_on = !trial->messages.ended && trial->messages.held_back < most_imitated;
  if (goes_on && rule.treatment == MpiRule::Free)
    return *call.argument<MPI_Request *>(0) == MPI_REQUEST_NULL ? MPI_SUCCESS : letThrough(*trial, call);
  if (goes_on && (rule.treatment == MpiRule::Wait ? hasNothingToWaitFor(*trial, rule, call) : isOnOneRank(rule, call)))
    return letThrough(*trial, call);
  if (goes_on && trial->reductions) {
    const Scoped inside(trial->messages.inside_mpi, true);
    if (const std::optional<Word> error = trial->reductions->answer(rule, call)) return trial->forbidOutput(), *error;
  }

  trial->messages.held_back++;
  trial->note(Finding(rule.collective ? Fault::Collective : Fault::OwnExchange, 0, rule.name.c_str()));
  const Keeping keeping = goes_on ? whatPetscKeeps() : Keeping::Nothing;
  if (keeping == Keeping::PartOfASolver) trial->note(Finding(Fault::SetsUpSolver));
  if (keeping > Keeping::Nothing && rule.treatment != MpiRule::End) return MPI_ERR_OTHER;
  const bool imitated = goes_on && (keeping != Keeping::NotItsCall || trial->refuse({}));
  switch (imitated ? rule.treatment : MpiRule::End) {
  case MpiRule::Alone: call.setArgument(rule.comm, MPI_COMM_SELF); return letThrough(*trial, call);
  case MpiRule::Skip:
    if (rule.starts_request) *call.argument<MPI_Request *>(rule.comm + 1) = MPI_REQUEST_NULL;
    return MPI_SUCCESS;
  case MpiRule::Refuse: return MPI_ERR_OTHER;
  default: return end(*trial, rule);
  }
}

Word abortJob(Call &call) {
  Trial *const trial = Trial::underway();
  if (!trial || trial->messages.inside_mpi || ending_job) return call.make();
  trial->abandon("it calls MPI_Abort()");
  return MPI_ERR_OTHER;
}

thread_local void **attribute_wanted = nullptr;

/// A library that sends messages of its own keeps a communicator and a count of tags in an attribute. A call on a box
/// must end before it has half made the one, or moved the other on some ranks only. PETSc's own count is set back.
bool mayAskForAttribute(const Call &call) {
  Trial *const trial = Trial::underway();
  if (!trial || trial->messages.inside_mpi || call.argument<int>(1) == MPI_TAG_UB) return true;
  const auto comm = call.argument<MPI_Comm>(0);
  int ranks = 0;
  PMPI_Comm_size(comm, &ranks);
  if (ranks == 1 && !isCommunicatorOfBoxes(comm)) return true;
  thread_local std::set<const void *> in_petsc; // To tell that takes long.
  if (in_petsc.count(call.caller) > 0 || (isPetscs(call.caller) && in_petsc.insert(call.caller).second)) return true;
  return trial->refuse(Finding(Fault::Collective, 0, "calls of a library (in mpi4py, only those on arrays can sweep)"));
}

Word getAttribute(Call &call) {
  if (!mayAskForAttribute(call)) return MPI_ERR_OTHER;
  const auto error = static_cast<int>(call.make());
  if (attribute_wanted && error == MPI_SUCCESS && *call.argument<int *>(3))
    *std::exchange(attribute_wanted, nullptr) = *call.argument<void **>(2);
  return error;
}

std::function<Word(Call &)> handlerFor(const std::string &name) {
  if (name == "MPI_Comm_get_attr") return getAttribute;
  const std::optional<MpiRule> rule = ruleFor(name);
  if (!rule) return nullptr;
  if (rule->name == "MPI_Abort()") return abortJob;
  return [rule = *rule](Call &call) { return holdBack(rule, call); };
}

/// Returns whether every export has got what it needs.
bool redirectLibrary(Redirections &redirections) {
  const LoadedObject library = LoadedObject::holding(definitionOf("PMPI_Init"));
  std::map<void *, void *> relays; // MPI_Send and PMPI_Send are one function, unless a profiler stands between them.
  for (const LoadedObject::Export &exported : library.exportedFunctions()) {
    auto handler = handlerFor(exported.name);
    if (!handler) continue;
    void *const function = definitionOf(exported.name), *&entry = relays[function];
    if (!entry) entry = relay(function, std::move(handler));
    if (!entry) return false;
    redirections[exported.name] = {function, entry};
  }
  // Where this is forbidden, libraries are still covered from the first solve after their loading.
  library.redirectExports(redirections);
  if (redirections.empty()) return false;
  followNorms(redirections);
  return true;
}

} // namespace

bool holdBackMpiCalls() {
  static Redirections redirections;
  static bool possible = redirectLibrary(redirections);
  static unsigned long long loads = 0;
  if (const unsigned long long now = LoadedObject::countLoads(); std::exchange(loads, now) != now)
    for (const LoadedObject &object : LoadedObject::all())
      possible = watchPetscCalls(object, redirections) && object.redirectImports(redirections) && possible;
  return possible;
}

/// PETSc hides the key of the attribute that begins with the counter, but looks it up for each new tag.
PetscErrorCode findTagCounter(MPI_Comm comm, PetscMPIInt *&counter) {
  void *attribute = nullptr;
  PetscMPIInt tag = 0;
  const Scoped wanted(attribute_wanted, &attribute);
  PetscCall(PetscCommGetNewTag(comm, &tag));
  counter = static_cast<PetscMPIInt *>(attribute);
  if (counter && *counter != tag - 1) counter = nullptr;
  return PETSC_SUCCESS;
}

} // namespace tsswept
