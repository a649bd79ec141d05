// Asks the compiler which fields a substep reads, and which it merely hands on. Include petsctsswept.hpp rather than
// this.
//
// Trying values could not show this, since a kernel may branch. __builtin_constant_p() is true only of what the
// optimiser has proved for all values, and the computations that it is asked about are then dropped as unused.
#pragma once

#include <tsswept/point_kernel.hpp>

namespace tsswept::detail {

// An older GCC may copy the question onto one branch of the kernel, and answer for that branch alone. Clang proves too
// little to be worth the time.
#if !defined(__clang__) && __GNUC__ >= 11 && defined(PETSC_USE_REAL_DOUBLE) && !defined(PETSC_USE_COMPLEX)
constexpr bool compiler_can_prove = true;

[[gnu::always_inline]] inline bool provablySame(PetscScalar a, PetscScalar b) {
  const bool same = __builtin_bit_cast(std::uint64_t, a) == __builtin_bit_cast(std::uint64_t, b);
  return __builtin_constant_p(same) & same;
}
#else
constexpr bool compiler_can_prove = false;

inline bool provablySame(PetscScalar, PetscScalar) { return false; }
#endif

/// The field of the point at `offset` that `value` is, or -1.
template <class AtPoint> int sourceOf(const PetscScalar &value, const AtPoint &at, std::ptrdiff_t offset) {
  int source = -1;
  unrolled<AtPoint::fields>([&](auto c) { source = provablySame(value, at.input(c)[offset]) ? c : source; });
  return source;
}

/// Whether the computed results are the same if one field is read from another array. `alias` is the same array, which
/// the compiler does not know.
template <class AtPoint, int field, bool at_centre>
[[gnu::flatten, gnu::noinline]] FieldSet resultsThatDependOn(const void *kernel, const Job &job,
                                                             const PetscScalar *alias) {
  AtPoint at(kernel, job);
  const typename AtPoint::Result usual = at(0, 0, 0);
  at.readFrom(alias, field, at_centre);
  FieldSet results = 0;
  try {
    const typename AtPoint::Result other = at(0, 0, 0);
    unrolled<AtPoint::fields>([&](auto c) { results |= FieldSet{!provablySame(usual[c], other[c])} << c; });
  } catch (...) {
    return ~FieldSet{0};
  }
  return results;
}

template <class AtPoint>
[[gnu::flatten, gnu::noinline]] void findSources(const void *kernel, const Job &job, int *sources) {
  const AtPoint at(kernel, job);
  const typename AtPoint::Result result = at(0, 0, 0);
  int found[AtPoint::fields];
  unrolled<AtPoint::fields>([&](auto c) { found[c] = sourceOf(result[c], at, 0); });
  unrolled<AtPoint::fields>([&](auto c) { sources[c] = found[c]; });
}

/// The compiler is told that this has no effect, so it drops the call together with whatever needs its value.
[[gnu::const, gnu::noinline]] inline int leaveMark(volatile bool *mark) { return (*mark = true), 0; }

#if defined(__clang__)
  #define TSSWEPT_KEEP_ARGUMENTS
#else
  #define TSSWEPT_KEEP_ARGUMENTS [[gnu::noclone]]
#endif
template <class AtPoint>
[[gnu::flatten, gnu::noinline]] TSSWEPT_KEEP_ARGUMENTS int callInVain(const void *kernel, const Job &job, int token) {
  static_cast<void>(AtPoint(kernel, job)(0, 0, 0));
  return token;
}
#undef TSSWEPT_KEEP_ARGUMENTS

/// Whether the kernel may do more than give its results, as one with an assertion does. If not, no call is left here.
template <class AtPoint> bool mayHaveEffects(const void *kernel, const Job &job) {
  volatile bool called = false;
  callInVain<AtPoint>(kernel, job, leaveMark(&called));
  return called;
}

template <class AtPoint> Usage analyse(void *kernel, const Job &job) {
  Usage unknown{~FieldSet{0}, ~FieldSet{0}, {}};
  std::fill_n(unknown.sources, most_fields, -1);
  if constexpr (compiler_can_prove && AtPoint::fields > 1) {
    try {
      Usage usage = unknown;
      findSources<AtPoint>(kernel, job, usage.sources);
      if (mayHaveEffects<AtPoint>(kernel, job)) return usage; // They may depend on any field.
      FieldSet computed = 0;
      for (int c = 0; c < AtPoint::fields; c++) computed |= FieldSet{usage.sources[c] < 0} << c;
      usage.around = usage.centre = 0;
      unrolled<AtPoint::fields>([&](auto c) {
        const PetscScalar *const volatile alias = job.inputs[c];
        usage.around |= FieldSet{(resultsThatDependOn<AtPoint, c, false>(kernel, job, alias) & computed) != 0} << c;
        usage.centre |= FieldSet{(resultsThatDependOn<AtPoint, c, true>(kernel, job, alias) & computed) != 0} << c;
      });
      return usage;
    } catch (...) { // the kernel has effects, and does not like this point
    }
  }
  return unknown;
}

} // namespace tsswept::detail
