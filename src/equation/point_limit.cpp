#include "equation/point_limit.hpp"

#include "equation/lambda.hpp"
#include "method/cfl.hpp"
#include "petsc/attached.hpp"
#include "system/bits.hpp"

namespace tsswept {
namespace {

struct RegisteredLimit {
  static constexpr const char *key = "TSSweptPointLimit";
  std::shared_ptr<const detail::CompiledLimit> compiled;
};

/// As integers, numbers that are not negative are in order, and NaN lies beyond them on either side.
TSSWEPT_VECTORISED PetscReal leastOf(const PetscReal *limits, Index count) {
  using Bits = std::conditional_t<sizeof(PetscReal) == 8, std::int64_t, std::int32_t>;
  const auto bitsOf = [](PetscReal real) { return sameBitsAs<Bits>(real); };
  Bits least = bitsOf(no_limit), most = 0;
  for (Index i = 0; i < count; i++) {
    least = std::min(least, bitsOf(limits[i]));
    most = std::max(most, bitsOf(limits[i]));
  }
  return least > 0 && most <= bitsOf(no_limit) ? sameBitsAs<PetscReal>(least) : 0;
}

} // namespace

PetscErrorCode registerPointLimit(TS ts, const detail::CompiledLimit &limit) {
  return give(ts, RegisteredLimit{adopt(limit)});
}

PointLimit::PointLimit(TS ts, const Grid &grid, const std::vector<Replica> &coefficients)
    : _ts(ts), _grid(grid), _coefficients(coefficients) {
  if (const RegisteredLimit *const registered = attachedTo<RegisteredLimit>(ts)) _compiled = registered->compiled;
}

PetscErrorCode PointLimit::check(Index width) const {
  return _compiled ? checkSizes(*_compiled, "The CFL limit", false, width, _coefficients) : PETSC_SUCCESS;
}

PetscErrorCode PointLimit::give(const Box &box, const Instant &instant, const std::vector<View> &arrays) {
  const Extents shift = _grid.partition.wrapShift(box);
  PetscReal least = no_limit;
  PetscErrorCode error = PETSC_SUCCESS;
  _limits.resize(box[0].size());
  forEachRow(box, [&](const Extents &first) {
    _fields.clear();
    _strides.clear();
    const auto add = [&](const View &view) {
      for (Index c = 0; c < view.width; c++) _fields.push_back(&view.value(first, c));
      _strides.resize(_fields.size(), view.apart ? 1 : view.width);
    };
    for (const View &view : arrays) add(view);
    for (const Replica &coefficient : _coefficients) add(coefficient.field.view());
    const auto index = [&](int d) { return static_cast<PetscInt>(first[d] + shift[d]); };
    const detail::LimitJob job{{index(0), index(1), index(2), instant.step, 0, instant.time, instant.dt},
                               box[0].size(),
                               _fields.data(),
                               _strides.data(),
                               _limits.data()};
    if (error == PETSC_SUCCESS) error = _compiled->run(_compiled->kernel, job);
    least = std::min(least, leastOf(_limits.data(), box[0].size()));
  });
  return error == PETSC_SUCCESS ? TSSetCFLTimeLocal(_ts, least) : error;
}

} // namespace tsswept
