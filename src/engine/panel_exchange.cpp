#include "engine/panel_exchange.hpp"

#include "petsc/guarded.hpp"

namespace tsswept {
namespace {

/// Finds what a route carries, and returns the length of its message.
template <class Route> Index locate(Route &route, const SpanArrays &arrays_of) {
  if (!arrays_of) return route.notes + route.patches.scalars();
  route.patches.clear();
  for (const Span &span : route.spans)
    for (const View &array : arrays_of(span)) route.patches.add(array, span.box);
  return route.notes + route.patches.scalars();
}

PetscErrorCode waitFor(std::vector<MPI_Request> &requests) {
  if (!requests.empty())
    PetscCallMPI(MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE));
  requests.clear();
  return PETSC_SUCCESS;
}

} // namespace

PanelExchange::PanelExchange(const Exchange &exchange, const Partition &partition, const Wire &wire, Index values_width,
                             Index state_width, Index note_size)
    : _comm(wire.comm), _tag(wire.panel_tag), _piece_size(wire.piece_bytes / static_cast<Index>(sizeof(PetscScalar))) {
  const Index note_scalars = (note_size + reals_per_scalar - 1) / reals_per_scalar;
  const auto plot = [&](const std::vector<Panel> &panels, std::vector<Route> &routes, std::vector<Note> &notes,
                        std::vector<MPI_Request> &requests) {
    for (const Panel &panel : panels) {
      if (panel.spans.empty()) continue;
      const int peer = partition.rankAt(panel.offset);
      auto route = std::find_if(routes.begin(), routes.end(), [&](const Route &known) { return known.peer == peer; });
      if (route == routes.end()) route = routes.insert(route, {peer, {}, {}});
      std::copy_if(panel.spans.begin(), panel.spans.end(), std::back_inserter(route->spans),
                   [](const Span &span) { return !span.box.empty(); });
      route->notes += note_scalars;
      notes.push_back({panel.offset, peer, nullptr});
    }
    Index pieces = 0;
    for (Route &route : routes) {
      Index size = route.notes, place = 0;
      for (const Span &span : route.spans)
        size += span.box.volume() * (span.content == Span::Content::Values ? values_width : state_width);
      route.buffer.reset(new PetscScalar[size]); // A delivery has megabytes, which are not worth clearing.
      std::fill_n(route.buffer.get(), route.notes, 0);
      pieces += size / _piece_size + 1;
      for (Note &note : notes)
        if (note.peer == route.peer) note.words = reinterpret_cast<PetscReal *>(&route.buffer[note_scalars * place++]);
    }
    requests.reserve(pieces);
  };
  plot(exchange.sends, _outgoing, _notes_out, _sends);
  plot(exchange.receives, _incoming, _notes_in, _receives);
}

PetscErrorCode PanelExchange::expect(const SpanArrays &arrays_of) {
  for (Route &route : _incoming) {
    const Index size = locate(route, arrays_of);
    for (Index start = 0; start < size; start += _piece_size) {
      MPI_Request &request = _receives.emplace_back(MPI_REQUEST_NULL);
      PetscCallMPI(MPI_Irecv(&route.buffer[start], static_cast<int>(std::min(_piece_size, size - start)), MPIU_SCALAR,
                             route.peer, _tag, _comm, &request));
    }
  }
  return PETSC_SUCCESS;
}

PetscErrorCode PanelExchange::send(const SpanArrays &arrays_of, Traffic &traffic) {
  for (Route &route : _outgoing) {
    const Index size = locate(route, arrays_of);
    route.patches.pack(route.buffer.get() + route.notes);
    for (Index start = 0; start < size; start += _piece_size) {
      MPI_Request &request = _sends.emplace_back(MPI_REQUEST_NULL);
      PetscCallMPI(MPI_Isend(&route.buffer[start], static_cast<int>(std::min(_piece_size, size - start)), MPIU_SCALAR,
                             route.peer, _tag, _comm, &request));
    }
    traffic.bytes += size * static_cast<Index>(sizeof(PetscScalar));
  }
  traffic.messages += static_cast<PetscInt64>(_sends.size());
  traffic.exchanges += idle() ? 0 : 1;
  return PETSC_SUCCESS;
}

PetscErrorCode PanelExchange::receive() {
  PetscCall(waitFor(_receives));
  for (const Route &route : _incoming) route.patches.unpack(route.buffer.get() + route.notes);
  return PETSC_SUCCESS;
}

PetscErrorCode PanelExchange::drain() { return waitFor(_sends); }

PetscErrorCode PanelExchange::exchange(const SpanArrays &arrays_of, Traffic &traffic, const Meanwhile &meanwhile) {
  PetscCall(expect(arrays_of));
  PetscCall(send(arrays_of, traffic));
  const PetscErrorCode error = meanwhile ? guarded(meanwhile) : PETSC_SUCCESS; // the buffers must outlive the messages
  PetscCall(receive());
  PetscCall(drain());
  return error;
}

} // namespace tsswept
