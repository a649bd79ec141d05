// The halo schedule with a proof, and a repair where the proof fails.
//
// A rank evaluates its block in one call per level, as under PETSc, and the wings in its neighbours' blocks besides.
// The owners compute those points too, and digests of both versions ride on the exchange after each burst of levels.
// If they agree, then by induction no value depends on who has computed it. If they do not, both ranks of that pair
// know it, and take the burst again with one exchange per level. Nobody else has to be told, so the result is right
// when it is handed out, without a collective. The calls on the block are sampled, while the exchange travels.
#pragma once

#include "engine/digest.hpp"
#include "guard/sampler.hpp"

namespace tsswept {

class ExactHalo {
public:
  ExactHalo(Evidence &evidence, Sampler &sampler, const Trust &trust);

  /// Tells whether the last exchange of the run before has left the ghost points that a run of this depth starts from.
  bool hasGhosts(int depth) const { return depth > 1 && _ghost_depth == depth; }
  void forgetGhosts() { _ghost_depth = 0; }

  /// What is at hand at the start of a run. Only `Outdated` may differ between the ranks.
  enum class Start {
    Home,            ///< The home block's values are.
    HomeAndReplicas, ///< They are, but the replicas must be read again.
    Ghosts,          ///< The neighbours' are too, unless they say otherwise.
    Outdated         ///< They are, but this rank has changed its values or a coefficient since it sent them.
  };
  /// This communicates with the neighbours only, unless the sampler does more. The kernel must have begun the run.
  PetscErrorCode run(const Run &run, int depth, Start start);

  /// How the wings have failed, although the result is right.
  Finding blame;
  Comparison comparison;
  PetscInt repairs = 0;
  /// A single step of a callback that reduces has been verified while its exchange travelled, which saves two waits of
  /// four. After a repair anywhere, all ranks must verify it again.
  bool hasty = false;
  /// A call that was repeated for a repair gave another value, so the result is not right.
  bool remembered = false;
  /// Repeats the first call of the last burst, and sets `remembered` if it differs. Spoils the engine's values.
  void testMemory();

private:
  struct Burst {
    Index done; ///< This many levels of the run lie before it.
    int levels;
    bool last;
  };

  PetscErrorCode exchangeFirst(bool with_replicas);
  PanelExchange &transfer();
  SpanArrays arraysAfter(Index level);
  PetscReal *digestIn(PetscReal *note, int level, bool as_owner) const;
  Box wing(const Extents &offset, int level, bool outside) const;
  bool compute(int level, const Box &box);
  void save();
  void restore();
  bool attempt();
  std::vector<int> disputes(Index my_horizon, bool broken);
  PetscErrorCode exchangeWith(const std::vector<int> &peers, int level);
  PetscErrorCode repairLevel(const std::vector<int> &peers, int level);
  PetscErrorCode concludeBurst(bool broken, bool outdated_replicas, bool sampled);
  PetscErrorCode repair(const std::vector<int> &peers, bool outdated_replicas);

  Engine &_engine;
  StageKernel &_kernel;
  Rhs &_rhs;
  const Footprint &_footprint;
  Sampler &_sampler;
  const Trust &_trust;
  std::vector<Replica> &_replicas;
  std::vector<Extents> _neighbours;
  std::map<int, PanelExchange> _transfers; ///< There is one for each depth.
  std::vector<View> _values;
  int _ghost_depth = 0;
  bool _ghosts_sent_are_wrong = false; ///< A repair with some neighbours has outdated what the others hold.

  // The following describe the present run and burst.
  const Run *_run = nullptr;
  int _depth = 1;
  Burst _burst{};
  std::vector<Field> _saved; ///< These are the values and the state at its start.
  std::vector<ErrorNorm> _saved_errors;
  std::vector<PetscReal> _saved_limits;
  std::optional<Digest> _first_call;
  bool _replays = false; ///< So far a repair has repeated the very calls of the first attempt.
  Field _guess;          ///< It holds a wing as this rank has computed it.
};

} // namespace tsswept
