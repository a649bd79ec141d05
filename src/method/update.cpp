#include "method/update.hpp"

#include <cstring>

namespace tsswept {
namespace {

constexpr int most_fused = 3;

/// One plane of a box. Weights are real, so a complex number is just two reals.
struct Pass {
  Index length, rows;
  Index step, slope_step; ///< The rows of all arrays but the slope lie equally far apart.
  const PetscReal *slope, *input;
  int count;
  bool weighted; ///< There is a single update, with all three weights.
  std::array<PetscReal *, most_fused> targets, sources;
  std::array<PetscReal, most_fused> slope_weights;
  PetscReal source_weight, input_weight;
  const PetscReal *start, *first_slope; ///< They are null unless there is a single update, which recurs.
  PetscReal first_weight;
};

enum class Form { Sum, Weighted, Recurrence };

template <int Count> struct Lanes {
  typedef PetscReal type __attribute__((vector_size(Count * sizeof(PetscReal)))); // NOLINT(modernize-use-using)
};
template <> struct Lanes<1> { using type = PetscReal; };

/// Updates `Width` values, which lie at s in the slope and at i in the other arrays.
template <int Count, Form Kind, int Width>
[[gnu::always_inline]] inline void updateLanes(const Pass &pass, Index i, Index s) {
  typename Lanes<Width>::type slope, input, value, start, first;
  std::memcpy(&slope, pass.slope + s, sizeof slope);
  if constexpr (Kind != Form::Sum) std::memcpy(&input, pass.input + i, sizeof input);
  for (int m = 0; m < Count; m++) {
    std::memcpy(&value, pass.sources[m] + i, sizeof value);
    if constexpr (Kind == Form::Weighted) value = pass.source_weight * value + pass.input_weight * input;
    if constexpr (Kind == Form::Recurrence) {
      std::memcpy(&start, pass.start + i, sizeof start);
      std::memcpy(&first, pass.first_slope + i, sizeof first);
      value = pass.source_weight * value + pass.input_weight * (input - start) + pass.first_weight * first;
    }
    value += pass.slope_weights[m] * slope;
    if constexpr (Kind == Form::Recurrence) {
      std::memcpy(pass.sources[m] + i, &value, sizeof value);
      value += input;
    }
    std::memcpy(pass.targets[m] + i, &value, sizeof value);
  }
}

/// Does the same in each of `rows` rows.
template <int Count, Form Kind, int Widest, int Width>
[[gnu::always_inline]] inline void updateColumn(const Pass &pass, Index i, Index s, Index rows) {
  constexpr int lanes = std::min(Widest, Width);
  for (Index j = 0; j < rows; j++, i += pass.step, s += pass.slope_step)
    for (int lane = 0; lane < Width; lane += lanes) updateLanes<Count, Kind, lanes>(pass, i + lane, s + lane);
}

/// Written with explicit lanes because boxes are narrow: a compiler's loop spends their rows in its scalar remainder.
/// Narrow boxes go by columns, which spares each row its branches.
template <int Count, Form Kind, int Widest> [[gnu::always_inline]] inline void updateRows(const Pass pass) {
  const Index whole = pass.length / 8 * 8, rows = whole <= 32 ? pass.rows : 1;
  for (Index j = 0; j < pass.rows; j += rows) {
    const Index i = j * pass.step, s = j * pass.slope_step, pair = whole + (pass.length & 4), last = pass.length - 1;
    if (rows > 1)
      for (Index at = 0; at < whole; at += 8) updateColumn<Count, Kind, Widest, 8>(pass, at, at, rows);
    else
      for (Index at = 0; at < whole; at += 8) updateColumn<Count, Kind, Widest, 8>(pass, i + at, s + at, 1);
    if (pass.length & 4) updateColumn<Count, Kind, Widest, 4>(pass, i + whole, s + whole, rows);
    if (pass.length & 2) updateColumn<Count, Kind, Widest, 2>(pass, i + pair, s + pair, rows);
    if (pass.length & 1) updateColumn<Count, Kind, Widest, 1>(pass, i + last, s + last, rows);
  }
}

template <int Widest> [[gnu::always_inline]] inline void runWith(const Pass &pass) {
  if (pass.start) updateRows<1, Form::Recurrence, Widest>(pass);
  else if (pass.weighted) updateRows<1, Form::Weighted, Widest>(pass);
  else if (pass.count == 1) updateRows<1, Form::Sum, Widest>(pass);
  else if (pass.count == 2) updateRows<2, Form::Sum, Widest>(pass);
  else updateRows<3, Form::Sum, Widest>(pass);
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

PetscReal *realsAt(PetscScalar *data, Index offset) { return reinterpret_cast<PetscReal *>(data + offset); }

/// The plane begins at these places of the arrays.
[[gnu::noinline]] void applyToPlane(const std::vector<Update> &updates, PetscReal dt, const Operands &operands,
                                    const Box &box, Index place, Index slope_place) {
  const View &slope = operands.slope;
  Pass pass;
  pass.length = box[0].size() * (slope.apart ? 1 : slope.width) * reals_per_scalar;
  pass.rows = box[1].size();
  pass.step = operands.input.row * reals_per_scalar;
  pass.slope_step = slope.row * reals_per_scalar;
  pass.slope = realsAt(slope.data, slope_place);
  pass.input = realsAt(operands.input.data, place);
  pass.count = 0;
  pass.weighted = false;
  pass.start = nullptr;
  const auto finish = [&] {
    if (pass.count > 0) run(pass);
    pass.count = 0;
    pass.weighted = false;
    pass.start = nullptr;
  };
  for (const Update &update : updates) {
    if (update.isWeighted() || update.recurs()) {
      finish();
      pass.weighted = true;
      pass.source_weight = update.source_weight;
      pass.input_weight = update.input_weight;
    }
    if (update.first_weight) {
      pass.start = realsAt(operands[Update::start].data, place);
      pass.first_slope = realsAt(operands[Update::first_slope].data, place);
      pass.first_weight = *update.first_weight;
    }
    pass.targets[pass.count] = realsAt(operands[update.target].data, place);
    pass.sources[pass.count] = realsAt(operands[update.source].data, place);
    pass.slope_weights[pass.count++] = dt * update.slope_weight;
    if (pass.weighted || pass.count == most_fused) finish();
  }
  finish();
}

} // namespace

void apply(const std::vector<Update> &updates, PetscReal dt, const Operands &operands, const Box &box) {
  const View &slope = operands.slope, &input = operands.input;
  const Index first = input.at(box.corner()) - input.data, first_slope = slope.at(box.corner()) - slope.data;
  if (!slope.apart && box[2].size() == 1) return applyToPlane(updates, dt, operands, box, first, first_slope);
  for (Index part = 0; part < slope.parts(); part++)
    for (Index k = 0; k < box[2].size(); k++)
      applyToPlane(updates, dt, operands, box, first + part * input.apart + k * input.plane,
                   first_slope + part * slope.apart + k * slope.plane);
}

} // namespace tsswept
