// The loop of a CFL limit. Include petsctsswept.hpp rather than this.
#pragma once

#include <tsswept/point_kernel.hpp>

namespace tsswept::detail {

template <class Kernel, class Point, class... Coefficients> struct Limit {
  static CompiledLimit compile(Kernel kernel) {
    return {closureOf<Kernel, Point, Coefficients...>(std::move(kernel)), run};
  }

  static PetscErrorCode run(void *kernel, const LimitJob &job) {
    return catching([&] {
      const Held<Kernel> held = *static_cast<const Kernel *>(kernel);
      for (std::ptrdiff_t i = 0; i < job.count; i++) job.limits[i] = at<0, Point, Coefficients...>(held, job, i);
      return success;
    });
  }

private:
  /// Puts the arguments together one by one.
  template <int first, class Next, class... Rest, class... Ready>
  static PetscReal at(const Kernel &kernel, const LimitJob &job, std::ptrdiff_t i, const Ready &...ready) {
    Next next;
    unrolled<scalarsIn<Next>()>(
        [&](auto c) { reinterpret_cast<PetscScalar *>(&next)[c] = job.fields[first + c][i * job.strides[first + c]]; });
    if constexpr (sizeof...(Rest) > 0) {
      return at<first + scalarsIn<Next>(), Rest...>(kernel, job, i, ready..., next);
    } else if constexpr (std::is_invocable_v<const Kernel &, Ready..., Next>) {
      return kernel(ready..., next);
    } else {
      Site site = job.site;
      site.i += static_cast<PetscInt>(i);
      return kernel(site, ready..., next);
    }
  }
};

} // namespace tsswept::detail
