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

  /// `done` levels of the run lie before the plan. Digests go `by_level` if the run may be cut short.
  void note(const Exchange &spared, Index done, const SpanArrays &arrays_of, bool by_level);
  /// Compares with the neighbours, and forgets all that was noted. `meanwhile` runs while the digests travel.
  PetscErrorCode compare(bool &agree, const Meanwhile &meanwhile);

private:
  /// A list of entries, each a level and a digest.
  using Digests = std::vector<PetscReal>;
  struct Peer {
    Digests sent, expected, received;
  };

  void append(const Panel &panel, Index done, const SpanArrays &arrays_of, bool by_level, Digests &digests);

  const Engine &_engine;
  std::map<int, Peer> _peers;
  Patches _patches;
  std::vector<PetscScalar> _packed; ///< A digest is taken of this, since the spans are too small for one each.
};

} // namespace tsswept
