// The loops of a right-hand side. Include petsctsswept.hpp rather than this.
#pragma once

#include <tsswept/point_kernel.hpp>

namespace tsswept::detail {

/// Applies `count` updates, with the very operations of the library's own loops. With none it writes the slope.
template <class AtPoint, int count, bool weighted> struct RhsLoop {
  static void run(const void *kernel, const Job &job) {
    const AtPoint at(kernel, job);
    const std::ptrdiff_t apart = job.apart;
    PetscScalar *const slopes = count == 0 ? job.outputs[0] : nullptr;
    FusedUpdate updates[most_updates];
    unrolled<count>([&](auto m) { updates[m] = job.updates[m]; });
    forEachPoint(job, [&](auto i, auto j, auto k) {
      const std::ptrdiff_t offset = at.offsetOf(i, j, k);
      const typename AtPoint::Result slope = at(i, j, k);
      unrolled<AtPoint::fields>([&](auto c) {
        const std::ptrdiff_t place = offset + c * apart;
        if constexpr (count == 0) slopes[place] = slope[c];
        unrolled<count>([&](auto m) {
          const FusedUpdate &update = updates[m];
          PetscScalar value = update.source[place];
          if constexpr (weighted) value = update.source_weight * value + update.input_weight * at.input(c)[offset];
          update.target[place] = value + update.slope_weight * slope[c];
        });
      });
    });
  }
};

template <class Kernel, class Point, class... Coefficients> struct Rhs {
  using AtPoint = PointKernel<Kernel, Point, Coefficients...>;

  static Compiled compile(Kernel kernel) {
    return {closureOf<Kernel, Point, Coefficients...>(std::move(kernel)), run, nullptr, nullptr};
  }

  static PetscErrorCode run(void *kernel, const Job &job) {
    return catching([&] {
      PetscCall(checkReach(reachOf<AtPoint>(kernel, job), "The right-hand side of step", job.site.step));
      if (job.weighted) runWidest<RhsLoop<AtPoint, 1, true>>(kernel, job);
      else
        unrolled<most_updates + 1>([&](auto count) {
          if (job.update_count == count) runWidest<RhsLoop<AtPoint, count, false>>(kernel, job);
        });
      return success;
    });
  }
};

} // namespace tsswept::detail
