#include "petsc/event_state.hpp"

#include <petsc/private/tsimpl.h>

#include <algorithm>
#include <numeric>
#include <type_traits>
#include <utility>

namespace tsswept {
namespace {

// These two hand each member to a function, which copies it in or out. An event's first is its function's last value.
#if PETSC_VERSION_GE(3, 21, 0)
constexpr double kind_of_handler = 2;

template <class Visit> void visitSearch(_n_TSEvent &event, Visit &&visit) {
  visit(event.processing), visit(event.iterctr), visit(event.revisit_right);
  visit(event.ptime_prev), visit(event.ptime_right), visit(event.ptime_cache), visit(event.timestep_cache);
  visit(event.timestep_postevent), visit(event.timestep_2nd_postevent);
}

template <class Visit> void visitEvent(_n_TSEvent &event, PetscInt i, Visit &&visit) {
  PetscReal unset = 0;
  PetscInt unset_count = 0;
  const bool searches = event.iterctr > 0;
  visit(event.fvalue_prev[i]), visit(event.fsign_prev[i]), visit(event.justrefined_AB[i]);
  visit(searches ? event.fvalue_right[i] : unset), visit(searches ? event.fsign_right[i] : unset_count);
  const bool refines = searches && event.justrefined_AB[i];
  visit(refines ? event.gamma_AB[i] : unset), visit(refines ? event.side_prev[i] : unset_count);
}
#else
constexpr double kind_of_handler = 1;

template <class Visit> void visitSearch(_n_TSEvent &event, Visit &&visit) {
  visit(event.status), visit(event.iterctr);
  visit(event.ptime_prev), visit(event.ptime_right), visit(event.ptime_end), visit(event.timestep_prev);
  visit(event.timestep_posteventinterval);
}

template <class Visit> void visitEvent(_n_TSEvent &event, PetscInt i, Visit &&visit) {
  PetscScalar unset = 0;
  visit(event.fvalue_prev[i]), visit(event.zerocrossing[i]), visit(event.side[i]);
  visit(event.iterctr > 0 && event.side[i] != 0 ? event.fvalue_right[i] : unset);
}
#endif

auto appendTo(std::vector<double> &list) {
  return [&list](auto member) {
    if constexpr (std::is_same_v<decltype(member), PetscScalar>) list.push_back(PetscRealPart(member));
    else list.push_back(static_cast<double>(member));
  };
}

auto takeFrom(const double *&next) {
  return [&next](auto &member) {
    using Member = std::remove_reference_t<decltype(member)>;
    if constexpr (std::is_enum_v<Member>) member = static_cast<Member>(static_cast<int>(*next++));
    else member = static_cast<Member>(static_cast<PetscReal>(*next++));
  };
}

std::vector<double> searchOf(_n_TSEvent &event) {
  std::vector<double> search{kind_of_handler};
  visitSearch(event, appendTo(search));
  return search;
}

std::vector<double> valuesOf(_n_TSEvent &event) {
  std::vector<double> values;
  for (PetscInt i = 0; i < event.nevents; i++) visitEvent(event, i, appendTo(values));
  return values;
}

bool signsAgree(const _n_TSEvent &event, const std::vector<double> &now, const double *then) {
  for (PetscInt i = 0; i < event.nevents; i++) {
    const std::size_t at = i * (now.size() / event.nevents);
    if (std::min(std::abs(now[at]), std::abs(then[at])) >= event.vtol[i] && (now[at] > 0) != (then[at] > 0))
      return false;
  }
  return true;
}

/// Tells whether all ranks have the same events, with the same values.
bool isUniform(const EventState &state) {
  const auto count = static_cast<std::size_t>(state.counts[0]);
  return std::equal(state.counts.begin() + 1, state.counts.end(), state.counts.begin()) &&
         count <= state.values.size() &&
         std::equal(state.values.begin() + static_cast<std::ptrdiff_t>(count), state.values.end(),
                    state.values.begin());
}

} // namespace

PetscErrorCode EventState::read(TS ts) {
  PetscMPIInt ranks = 0;
  *this = {};
  if (!ts->event) return PETSC_SUCCESS;
  search = searchOf(*ts->event);
  const std::vector<double> own = valuesOf(*ts->event);
  const auto count = static_cast<int>(own.size());
  PetscCallMPI(MPI_Comm_size(commOf(ts), &ranks));
  std::vector<int> sizes(ranks), offsets(ranks + 1);
  PetscCallMPI(MPI_Allgather(&count, 1, MPI_INT, sizes.data(), 1, MPI_INT, commOf(ts)));
  std::partial_sum(sizes.begin(), sizes.end(), offsets.begin() + 1);
  counts.assign(sizes.begin(), sizes.end());
  values.resize(offsets.back());
  PetscCallMPI(MPI_Allgatherv(own.data(), count, MPI_DOUBLE, values.data(), sizes.data(), offsets.data(), MPI_DOUBLE,
                              commOf(ts)));
  return PETSC_SUCCESS;
}

PetscErrorCode EventState::restore(TS ts, bool meddles, bool &fits) const {
  PetscMPIInt rank = 0;
  EventState fresh;
  fits = !isBusy();
  if (!ts->event) return PETSC_SUCCESS;
  _n_TSEvent &event = *ts->event;
#if PETSC_VERSION_LT(3, 21, 0)
  event.status = TSEVENT_NONE;
#endif
  PetscCall(TSEventInitialize(&event, ts, ts->ptime, ts->vec_sol));
  PetscCall(fresh.read(ts));
  if (counts.empty() || search.size() != fresh.search.size() || search[0] != kind_of_handler) return PETSC_SUCCESS;

  // A rank that is new takes the values of the last.
  PetscCallMPI(MPI_Comm_rank(commOf(ts), &rank));
  const auto count = counts.begin() + std::min<std::ptrdiff_t>(rank, static_cast<std::ptrdiff_t>(counts.size()) - 1);
  const auto first = static_cast<std::size_t>(std::accumulate(counts.begin(), count, 0.0));
  const std::vector<double> now = valuesOf(event);
  const bool searches = isBusy() && search[2] > 0;
  const bool trusted = (counts == fresh.counts || (isUniform(*this) && isUniform(fresh))) && (meddles || searches);
  int usable = now.empty() || (*count == static_cast<double>(now.size()) && first + now.size() <= values.size() &&
                               (trusted || signsAgree(event, now, &values[first])));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &usable, 1, MPI_INT, MPI_MIN, commOf(ts)));
  fits = usable || !searches;

  const double *next = &search[1];
  if (isBusy() && fits) visitSearch(event, takeFrom(next));
  next = values.data() + first;
  for (PetscInt i = 0; i < event.nevents && usable; i++) visitEvent(event, i, takeFrom(next));
  return PETSC_SUCCESS;
}

PetscErrorCode hasTerminalEvent(TS ts, bool &has) {
  int any = 0;
  for (PetscInt i = 0; ts->event && i < ts->event->nevents; i++) any = any || ts->event->terminate[i];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_MAX, commOf(ts)));
  has = any;
  return PETSC_SUCCESS;
}

SuspendedEvents::SuspendedEvents(TS ts) : _ts(ts), _events(std::exchange(ts->event, nullptr)) {}

SuspendedEvents::~SuspendedEvents() {
  auto *events = static_cast<TSEvent>(_events);
  if (!_ts->event) _ts->event = events;
  else (void)TSEventDestroy(&events); // A hook has set others.
}

} // namespace tsswept
