#include "method/update.hpp"

#include <cstring>

namespace tsswept {
namespace {

constexpr int most_fused = 3;

/// One plane of a box in one array. Weights are real, so a complex number is just two reals.
struct Rows {
  PetscReal *first = nullptr;
  Index step = 0;

  Rows() = default;
  Rows(const View &view, Index part, const Extents &corner)
      : first(reinterpret_cast<PetscReal *>(view.at(corner) + part * view.apart)), step(view.row * reals_per_scalar) {}
};

struct Pass {
  Index length, rows;
  Rows slope, input;
  int count;
  bool weighted; ///< There is a single update, with all three weights.
  std::array<Rows, most_fused> targets, sources;
  std::array<PetscReal, most_fused> slope_weights;
  PetscReal source_weight, input_weight;
};

template <int Count> struct Lanes {
  typedef PetscReal type __attribute__((vector_size(Count * sizeof(PetscReal)))); // NOLINT(modernize-use-using)
};
template <> struct Lanes<1> { using type = PetscReal; };

/// Updates `Width` values from position i of the current rows.
template <int Count, bool Weighted, int Width>
[[gnu::always_inline]] inline void updateLanes(const Pass &pass, Index i) {
  typename Lanes<Width>::type slope, input, value;
  std::memcpy(&slope, pass.slope.first + i, sizeof slope);
  for (int m = 0; m < Count; m++) {
    std::memcpy(&value, pass.sources[m].first + i, sizeof value);
    if constexpr (Weighted) {
      std::memcpy(&input, pass.input.first + i, sizeof input);
      value = pass.source_weight * value + pass.input_weight * input;
    }
    value += pass.slope_weights[m] * slope;
    std::memcpy(pass.targets[m].first + i, &value, sizeof value);
  }
}

/// Written with explicit lanes because boxes are narrow: a compiler's loop spends their rows in its scalar remainder.
template <int Count, bool Weighted, int Widest> [[gnu::always_inline]] inline void updateRows(Pass pass) {
  constexpr int half = std::min(Widest, 4);
  for (Index j = 0; j < pass.rows; j++) {
    Index i = 0;
    for (; i + 8 <= pass.length; i += 8)
      for (int lane = 0; lane < 8; lane += Widest) updateLanes<Count, Weighted, Widest>(pass, i + lane);
    for (int lane = 0; lane < (pass.length & 4); lane += half) updateLanes<Count, Weighted, half>(pass, i + lane);
    if (pass.length & 2) updateLanes<Count, Weighted, 2>(pass, i + (pass.length & 4));
    if (pass.length & 1) updateLanes<Count, Weighted, 1>(pass, pass.length - 1);
    pass.slope.first += pass.slope.step;
    pass.input.first += pass.input.step;
    for (int m = 0; m < Count; m++) {
      pass.targets[m].first += pass.targets[m].step;
      pass.sources[m].first += pass.sources[m].step;
    }
  }
}

template <int Widest> [[gnu::always_inline]] inline void runWith(const Pass &pass) {
  if (pass.weighted) updateRows<1, true, Widest>(pass);
  else if (pass.count == 1) updateRows<1, false, Widest>(pass);
  else if (pass.count == 2) updateRows<2, false, Widest>(pass);
  else updateRows<3, false, Widest>(pass);
}

// GCC takes lanes that are wider than a register through the stack, so each instruction set gets its own width.
#ifdef __x86_64__
[[gnu::target("avx512f")]] void runAvx512(const Pass &pass) { runWith<8>(pass); }
[[gnu::target("avx2")]] void runAvx2(const Pass &pass) { runWith<4>(pass); }
#endif

void run(const Pass &pass) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f")) return runAvx512(pass);
  if (__builtin_cpu_supports("avx2")) return runAvx2(pass);
#endif
  runWith<2>(pass);
}

} // namespace

void apply(const std::vector<Update> &updates, PetscReal dt, const Operands &operands, const Box &box) {
  Pass pass;
  pass.length = box[0].size() * (operands.slope.apart ? 1 : operands.slope.width) * reals_per_scalar;
  pass.rows = box[1].size();
  for (Index part = 0; part < operands.slope.parts(); part++)
    for (Extents corner = box.corner(); corner[2] < box[2].hi; corner[2]++) {
      pass.slope = {operands.slope, part, corner};
      pass.input = {operands.input, part, corner};
      for (auto update = updates.begin(); update != updates.end();) {
        pass.weighted = update->isWeighted();
        pass.source_weight = update->source_weight;
        pass.input_weight = update->input_weight;
        pass.count = 0;
        do {
          pass.targets[pass.count] = {operands[update->target], part, corner};
          pass.sources[pass.count] = {operands[update->source], part, corner};
          pass.slope_weights[pass.count++] = dt * update->slope_weight;
        } while (++update != updates.end() && pass.count < most_fused && !pass.weighted && !update->isWeighted());
        run(pass);
      }
    }
}

} // namespace tsswept
