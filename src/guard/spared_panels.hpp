// Shows that a run under the cone rule has given what the paper's rule would, which is what the samples vouch for.
//
// Where the paper's rule sends a panel, the cone rule has computed its values on both ranks. Each notes a digest, and
// they compare these when the samples go home.
#pragma once

#include "engine/engine.hpp"

namespace tsswept {

class SparedPanels {
public:
  explicit SparedPanels(const Engine &engine) : _engine(engine) {}

  /// `done` levels of the run lie before the plan, and all spans are of one. Digests go `by_level` if the run may be
  /// cut short.
  void note(const Exchange &spared, Index done, const SpanArrays &arrays_of, bool by_level);
  /// Compares with the neighbours, and forgets all that was noted. `meanwhile` runs while the digests travel.
  PetscErrorCode compare(bool &agree, const Meanwhile &meanwhile);

private:
  /// Spans are too small for a digest each, so their values are gathered first.
  struct Stream {
    std::vector<PetscScalar> values;
    Index count = 0, level = 0;
    std::vector<PetscReal> digests; ///< Each comes after the last level that it covers.
  };
  struct Peer {
    Stream sent, expected;
    std::vector<PetscReal> received;
  };

  void flush(Stream &stream) const;

  const Engine &_engine;
  std::map<int, Peer> _peers;
  Patches _patches;
};

} // namespace tsswept
