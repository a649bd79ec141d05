#include "guard/spared_panels.hpp"

#include "engine/digest.hpp"
#include "petsc/guarded.hpp"

#include <utility>

namespace tsswept {

void SparedPanels::flush(Stream &stream) const {
  const Index width = _engine.width(), row = 8 * width;
  const Box rows{{{{0, 8}, {0, (stream.count + row - 1) / row}, {0, 1}}}};
  if (stream.count == 0) return;
  std::fill(stream.values.begin() + std::exchange(stream.count, 0), stream.values.begin() + rows.volume() * width, 0);
  stream.digests.resize(stream.digests.size() + 1 + digestSize(width), static_cast<PetscReal>(stream.level));
  digest(View::packed(stream.values.data(), rows, width), rows, &*(stream.digests.end() - digestSize(width)));
}

void SparedPanels::note(const Exchange &spared, Index done, const SpanArrays &arrays_of, bool by_level) {
  constexpr Index enough = 512;
  for (const bool sent : {true, false})
    for (const Panel &panel : sent ? spared.sends : spared.receives) {
      if (panel.spans.empty()) continue;
      Peer &peer = _peers[_engine.partition().rankAt(panel.offset)];
      Stream &stream = sent ? peer.sent : peer.expected;
      _patches.clear();
      for (const Span &span : panel.spans) _patches.add(arrays_of(span)[0], span.box);
      const std::size_t room = stream.count + _patches.scalars() + 8 * _engine.width();
      if (stream.values.size() < room) stream.values.resize(room);
      _patches.pack(&stream.values[stream.count]);
      stream.count += _patches.scalars();
      stream.level = done + panel.spans[0].level;
      if (by_level || stream.count >= enough) flush(stream);
    }
}

/// Each message ends with the sender's horizon, beyond which its values mean nothing.
PetscErrorCode SparedPanels::compare(bool &agree, const Meanwhile &meanwhile) {
  const PetscMPIInt tag = _engine.wire().digest_tag;
  std::vector<MPI_Request> requests;
  requests.reserve(2 * _peers.size());
  for (auto &[rank, peer] : _peers) {
    for (Stream *stream : {&peer.sent, &peer.expected}) flush(*stream);
    peer.sent.digests.push_back(static_cast<PetscReal>(_engine.horizon()));
    peer.received.resize(peer.expected.digests.size() + 1);
  }
  for (auto &[rank, peer] : _peers) {
    PetscCallMPI(MPI_Irecv(peer.received.data(), static_cast<int>(peer.received.size()), MPIU_REAL, rank, tag,
                           _engine.comm(), &requests.emplace_back()));
    PetscCallMPI(MPI_Isend(peer.sent.digests.data(), static_cast<int>(peer.sent.digests.size()), MPIU_REAL, rank, tag,
                           _engine.comm(), &requests.emplace_back()));
  }
  const PetscErrorCode error = guarded(meanwhile); // the buffers must outlive the messages
  if (!requests.empty())
    PetscCallMPI(MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE));

  for (const auto &[rank, peer] : _peers) {
    const PetscReal horizon = std::min(peer.received.back(), static_cast<PetscReal>(_engine.horizon()));
    for (std::size_t at = 0; at < peer.expected.digests.size(); at += 1 + digestSize(_engine.width()))
      if (peer.expected.digests[at] <= horizon)
        agree = agree && digestsAgree(&peer.expected.digests[at + 1], &peer.received[at + 1], _engine.width());
  }
  _peers.clear();
  return error;
}

} // namespace tsswept
