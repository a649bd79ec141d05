// The loops of a substep. Include petsctsswept.hpp rather than this.
#pragma once

#include <tsswept/usage.hpp>

#include <optional>

namespace tsswept::detail {

/// Returns the results that it has not written, because they are fields of the input.
template <class AtPoint, bool lean> struct SubstepLoop {
  static FieldSet run(const void *kernel, const Job &job) {
    const AtPoint at(kernel, job);
    PetscScalar *outputs[AtPoint::fields];
    unrolled<AtPoint::fields>([&](auto c) { outputs[c] = job.outputs[c]; });
    FieldSet skipped = 0;
    forEachPoint(job, [&](auto i, auto j, auto k) {
      const std::ptrdiff_t offset = at.offsetOf(i, j, k);
      const typename AtPoint::Result result = at(i, j, k);
      FieldSet same = 0;
      if constexpr (lean && AtPoint::fields > 1)
        unrolled<AtPoint::fields>([&](auto c) { same |= FieldSet{sourceOf(result[c], at, offset) >= 0} << c; });
      unrolled<AtPoint::fields>([&](auto c) {
        if (!(same >> c & 1)) outputs[c][offset] = result[c];
      });
      skipped = same;
    });
    return skipped;
  }
};

template <class Kernel, class Point, class... Coefficients> class Substep {
public:
  static Compiled compile(Kernel kernel) {
    Compiled compiled{closureOf<Substep, Point, Coefficients...>(Substep(std::move(kernel))), nullptr, onStructs,
                      nullptr};
    if constexpr (fields <= most_fields) {
      compiled.run = onArrays;
      compiled.analyse = [](void *self, const Job &job) {
        return analyse<AtPoint>(&static_cast<Substep *>(self)->_kernel, job);
      };
    }
    return compiled;
  }

private:
  using AtPoint = PointKernel<Kernel, Point, Coefficients...>;
  static constexpr int fields = scalarsIn<Point>();

  explicit Substep(Kernel kernel) : _kernel(std::move(kernel)) {}

  /// The lean loop and the analysis are optimised apart, so they need not have proved the same.
  FieldSet skippedByLeanLoop(Job job) {
    if (_skipped) return *_skipped;
    PetscScalar unused[fields], *outputs[fields];
    for (int c = 0; c < fields; c++) outputs[c] = &unused[c];
    job.xm = job.ym = job.zm = 1;
    job.outputs = outputs;
    return _skipped.emplace(runWidest<SubstepLoop<AtPoint, true>>(&_kernel, job));
  }

  static PetscErrorCode onArrays(void *context, const Job &job) {
    Substep &self = *static_cast<Substep *>(context);
    return catching([&] {
      PetscCall(checkReach(reachOf<AtPoint>(&self._kernel, job), "Substep", job.site.substep));
      if (self.skippedByLeanLoop(job) & ~job.handed_on) runAsCompiled<SubstepLoop<AtPoint, false>>(&self._kernel, job);
      else runWidest<SubstepLoop<AtPoint, true>>(&self._kernel, job);
      return success;
    });
  }

  /// An array of a `TSSweptBox` as an address and strides. It reaches `margin` points beyond the box.
  template <class Values> struct Structs {
    const PetscScalar *first;
    std::ptrdiff_t row = 0, plane = 0; // in scalars: a padded row need not hold a whole number of points

    Structs(const void *array, const DMDALocalInfo &g, PetscInt margin) {
      const auto address = [&](PetscInt j, PetscInt k) {
        const void *part = array;
        if (g.dim > 2) part = static_cast<const void *const *>(part)[k];
        if (g.dim > 1) part = static_cast<const void *const *>(part)[j];
        return static_cast<const PetscScalar *>(part) + std::ptrdiff_t{g.xs} * scalarsIn<Values>();
      };
      first = address(g.ys, g.zs);
      if (g.ym + margin > 1) row = address(g.ys + 1, g.zs) - first;
      if (g.zm + margin > 1) plane = address(g.ys, g.zs + 1) - first;
    }
    Source<Values> from(std::ptrdiff_t i, std::ptrdiff_t j, std::ptrdiff_t k) const {
      return {&first, &first, i * scalarsIn<Values>() + j * row + k * plane, row, plane, nullptr};
    }
  };

  /// This serves a TS that also has substeps in C, or whose points or stencil are too wide for arrays.
  static PetscErrorCode onStructs(const TSSweptBox *box, void *context) {
    return catching([&] {
      return open(static_cast<Substep *>(context)->_kernel, *box, std::index_sequence_for<Coefficients...>{});
    });
  }

  template <std::size_t... n>
  static PetscErrorCode open(const Kernel &kernel, const TSSweptBox &box, std::index_sequence<n...>) {
    const DMDALocalInfo &g = box.grid;
    return loopOnStructs(kernel, box, Structs<Point>(box.in, g, g.sw),
                         Structs<Coefficients>(box.coefficients[n], g, g.sw)...);
  }

  template <class... Values>
  [[gnu::flatten]] static PetscErrorCode loopOnStructs(const Kernel &shared, const TSSweptBox box,
                                                       const Structs<Values>... arrays) {
    const Held<Kernel> kernel = shared;
    const DMDALocalInfo &g = box.grid;
    const auto at = [&](PetscInt i, PetscInt j, PetscInt k, Reach *reach) {
      const Site site{g.xs + i, g.ys + j, g.zs + k, box.step, box.substep, box.time, box.dt};
      return kernel(Neighbourhood<Values>(site, arrays.from(i, j, k), reach)...);
    };
    Reach reach{g.dim, g.sw};
    at(0, 0, 0, &reach);
    PetscCall(checkReach(reach, "Substep", box.substep));
    const Structs<Point> out(box.out, g, 0);
    for (PetscInt k = 0; k < g.zm; k++)
      for (PetscInt j = 0; j < g.ym; j++)
        for (PetscInt i = 0; i < g.xm; i++) const_cast<Point &>(out.from(i, j, k).at(0, 0, 0)) = at(i, j, k, nullptr);
    return success;
  }

  Kernel _kernel;
  std::optional<FieldSet> _skipped;
};

} // namespace tsswept::detail
