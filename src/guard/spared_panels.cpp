#include "guard/spared_panels.hpp"

#include "guard/digest.hpp"
#include "petsc/guarded.hpp"

namespace tsswept {

void SparedPanels::append(const Panel &panel, Index done, const SpanArrays &arrays_of, bool by_level,
                          Digests &digests) {
  const Index width = _engine.width(), row = 8 * width;
  for (auto span = panel.spans.begin(); span != panel.spans.end();) {
    _patches.clear();
    do _patches.add(arrays_of(*span)[0], span->box);
    while (++span != panel.spans.end() && !by_level);
    const Box rows{{{{0, 8}, {0, (_patches.scalars() + row - 1) / row}, {0, 1}}}};
    _packed.resize(std::max<std::size_t>(_packed.size(), rows.volume() * width));
    std::fill_n(&_packed[rows.volume() * width - row], row, 0);
    _patches.pack(_packed.data());
    digests.push_back(static_cast<PetscReal>(done + span[-1].level));
    digests.resize(digests.size() + digestSize(width));
    digest(View::packed(_packed.data(), rows, width), rows, &*(digests.end() - digestSize(width)));
  }
}

void SparedPanels::note(const Exchange &spared, Index done, const SpanArrays &arrays_of, bool by_level) {
  const auto peerOf = [&](const Panel &panel) -> Peer & { return _peers[_engine.partition().rankAt(panel.offset)]; };
  for (const Panel &panel : spared.sends) append(panel, done, arrays_of, by_level, peerOf(panel).sent);
  for (const Panel &panel : spared.receives) append(panel, done, arrays_of, by_level, peerOf(panel).expected);
}

/// Each message ends with the sender's horizon, beyond which its values mean nothing.
PetscErrorCode SparedPanels::compare(bool &agree, const Meanwhile &meanwhile) {
  const PetscMPIInt tag = _engine.wire().digest_tag;
  std::vector<MPI_Request> requests;
  requests.reserve(2 * _peers.size());
  for (auto &[rank, peer] : _peers) {
    peer.sent.push_back(static_cast<PetscReal>(_engine.horizon()));
    peer.received.resize(peer.expected.size() + 1);
  }
  for (auto &[rank, peer] : _peers) {
    PetscCallMPI(MPI_Irecv(peer.received.data(), static_cast<int>(peer.received.size()), MPIU_REAL, rank, tag,
                           _engine.comm(), &requests.emplace_back()));
    PetscCallMPI(MPI_Isend(peer.sent.data(), static_cast<int>(peer.sent.size()), MPIU_REAL, rank, tag, _engine.comm(),
                           &requests.emplace_back()));
  }
  const PetscErrorCode error = guarded(meanwhile); // the buffers must outlive the messages
  if (!requests.empty())
    PetscCallMPI(MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE));

  for (const auto &[rank, peer] : _peers) {
    const PetscReal horizon = std::min(peer.received.back(), static_cast<PetscReal>(_engine.horizon()));
    for (std::size_t at = 0; at < peer.expected.size(); at += 1 + digestSize(_engine.width()))
      if (peer.expected[at] <= horizon)
        agree = agree && digestsAgree(&peer.expected[at + 1], &peer.received[at + 1], _engine.width());
  }
  _peers.clear();
  return error;
}

} // namespace tsswept
