// Calls a kernel at one point of a job. Include petsctsswept.hpp rather than this.
#pragma once

#include <tsswept/neighbourhood.hpp>

#include <array>
#include <cstring>
#include <exception>

namespace tsswept::detail {

constexpr auto success = static_cast<PetscErrorCode>(0);

template <class Body> PetscErrorCode catching(Body &&body) noexcept {
  try {
    return body();
  } catch (const std::exception &error) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_USER, "A function given to TSSWEPT threw an exception: %s", error.what());
  } catch (...) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_USER, "A function given to TSSWEPT threw an exception");
  }
}

inline PetscErrorCode checkReach(const Reach &reach, const char *kernel, PetscInt number) {
  PetscCheck(!reach.exceeded, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "%s %" PetscInt_FMT " reads beyond the stencil of width %" PetscInt_FMT " in %" PetscInt_FMT
             " dimensions. Widen the DMDA's stencil or split the kernel into substeps",
             kernel, number, reach.width, reach.dim);
  return success;
}

/// Gives the TS a `Holder` of the kernel.
template <class Holder, class Point, class... Coefficients> Closure closureOf(Holder holder) {
  static constexpr PetscInt sizes[] = {scalarsIn<Coefficients>()..., 0};
  return {new Holder(std::move(holder)), [](void *held) { delete static_cast<Holder *>(held); }, scalarsIn<Point>(),
          sizeof...(Coefficients), sizes};
}

/// A loop works on a copy of a plain kernel, so that the compiler sees that no store can change its captures.
template <class Kernel>
using Held = std::conditional_t<std::is_trivially_copyable_v<Kernel> && sizeof(Kernel) <= 256, Kernel, const Kernel &>;

template <class Kernel, class Point, class... Coefficients> class PointKernel {
public:
  static constexpr int fields = scalarsIn<Point>(), inputs = (fields + ... + scalarsIn<Coefficients>());
  using Result = std::array<PetscScalar, fields>;

  PointKernel(const void *kernel, const Job &job)
      : _kernel(*static_cast<const Kernel *>(kernel)), _site(job.site), _row(job.row), _plane(job.plane) {
    unrolled<inputs>([&](auto c) { _around[c] = _centre[c] = job.inputs[c]; });
  }

  std::ptrdiff_t offsetOf(std::ptrdiff_t i, std::ptrdiff_t j, std::ptrdiff_t k) const {
    return i + j * _row + k * _plane;
  }
  const PetscScalar *input(int field) const { return _centre[field]; }
  void readFrom(const PetscScalar *array, int field, bool at_centre) { (at_centre ? _centre : _around)[field] = array; }

  /// The indices count from the first point of the box. Each flattening gets a round of the compiler's early
  /// optimisations, so that what is copied into the loops and the analysis is small and free of gathering.
  [[gnu::flatten]] Result operator()(std::ptrdiff_t i, std::ptrdiff_t j, std::ptrdiff_t k) const {
    return flat(i, j, k);
  }
  [[gnu::flatten]] Result flat(std::ptrdiff_t i, std::ptrdiff_t j, std::ptrdiff_t k) const {
    return at(i, j, k, nullptr);
  }

  Result at(std::ptrdiff_t i, std::ptrdiff_t j, std::ptrdiff_t k, Reach *reach) const {
    Site site = _site;
    site.i += static_cast<PetscInt>(i);
    site.j += static_cast<PetscInt>(j);
    site.k += static_cast<PetscInt>(k);
    Point point =
        call<0, Point, Coefficients...>(site, offsetOf(i, j, k), reach); // GCC would keep a const one in memory
    Result result;
    unrolled<fields>([&](auto c) { result[c] = reinterpret_cast<const PetscScalar *>(&point)[c]; });
    return result;
  }

private:
  /// Adds the neighbourhoods one by one.
  template <int first, class Next, class... Rest, class... Ready>
  Point call(const Site &site, std::ptrdiff_t offset, Reach *reach, const Neighbourhood<Ready> &...ready) const {
    Gathered<Next> gathered;
    const Neighbourhood<Next> next(site, {_around + first, _centre + first, offset, _row, _plane, &gathered}, reach);
    return call<first + scalarsIn<Next>(), Rest...>(site, offset, reach, ready..., next);
  }
  template <int first, class... Ready, std::enable_if_t<first == inputs, int> = 0>
  Point call(const Site &, std::ptrdiff_t, Reach *, const Neighbourhood<Ready> &...ready) const {
    return _kernel(Neighbourhood<Ready>(ready)...);
  }

  const Held<Kernel> _kernel;
  Site _site;
  std::ptrdiff_t _row, _plane;
  const PetscScalar *_around[inputs], *_centre[inputs];
};

/// Calls `visit(i, j, k)` on the box of a job, in a loop along the rows that may be vectorised.
template <class Visit> void forEachPoint(const Job &job, const Visit &visit) {
  const std::ptrdiff_t xm = job.xm, ym = job.ym, zm = job.zm;
  for (std::ptrdiff_t k = 0; k < zm; k++)
    for (std::ptrdiff_t j = 0; j < ym; j++)
#if !defined(__clang__)
  #pragma GCC ivdep
#endif
      for (std::ptrdiff_t i = 0; i < xm; i++) visit(i, j, k);
}

// A `Loop` has a static function run(kernel, job). It is compiled, with all that it calls, for each instruction set
// that the processor may turn out to have. Fused multiply-adds would change the last bit. AVX2 alone has none, and with
// AVX-512 only GCC can be told to leave them out, and only for real numbers.
template <class Loop> [[gnu::flatten, gnu::noinline]] auto runAsCompiled(const void *kernel, const Job &job) {
  return Loop::run(kernel, job);
}

#if defined(__x86_64__) && !defined(__AVX2__)
template <class Loop> [[gnu::flatten, gnu::target("avx2")]] auto runWithAvx2(const void *kernel, const Job &job) {
  return Loop::run(kernel, job);
}
#endif

#if defined(__x86_64__) && !defined(__clang__) && defined(__OPTIMIZE__) && !defined(PETSC_USE_COMPLEX)
  #define TSSWEPT_AVX512
template <class Loop>
[[gnu::flatten, gnu::target("avx512f,avx512vl,avx512dq,prefer-vector-width=512"),
  gnu::optimize("fp-contract=off")]] auto
runWithAvx512(const void *kernel, const Job &job) {
  return Loop::run(kernel, job);
}
#endif

template <class Loop> auto runWidest(const void *kernel, const Job &job) {
#ifdef TSSWEPT_AVX512
  if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq")) return runWithAvx512<Loop>(kernel, job);
#endif
#if defined(__x86_64__) && !defined(__AVX2__)
  if (__builtin_cpu_supports("avx2")) return runWithAvx2<Loop>(kernel, job);
#endif
  return runAsCompiled<Loop>(kernel, job);
}

/// Trying the first point alone keeps the test of the offsets out of the loops.
template <class AtPoint> Reach reachOf(const void *kernel, const Job &job) {
  Reach reach{job.dimension, job.stencil_width};
  AtPoint(kernel, job).at(0, 0, 0, &reach);
  return reach;
}

} // namespace tsswept::detail
