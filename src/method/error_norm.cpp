#include "method/error_norm.hpp"

#include "system/bits.hpp"

#include <cmath>
#include <utility>

namespace tsswept {
namespace {

// Word 0 counts the terms, or holds the bits of the largest. Word n > 0 is a digit of the sum in base 2^32, with room
// for carries. Terms are clipped to 2^-128 .. 2^126; any step controller treats those like zero and infinity. Under
// alarms, word n holds the bits of the largest error of field n - 1 instead.
constexpr int digit_bits = 32, lowest_exponent = -128, mantissa_bits = 52;
constexpr std::uint64_t digit_mask = 0xffffffff;
constexpr double largest_term = 0x1p126;

std::uint64_t maskOf(bool condition) { return condition ? ~std::uint64_t{0} : 0; }

double choose(std::uint64_t mask, double if_set, double otherwise) {
  return doubleOf((bitsOf(if_set) & mask) | (bitsOf(otherwise) & ~mask));
}

/// One row of values. A tolerance without an array is the same everywhere.
struct Row {
  const PetscScalar *solution, *embedded, *absolute, *relative;
};

/// Gives the bits of each value's term, and returns how many count. It has no branches, so that it is vectorised.
template <bool uniform>
[[gnu::always_inline]] inline std::uint64_t termsOf(const Tolerance &tolerance, const Row &row, Index count,
                                                    std::uint64_t *__restrict terms) {
  const PetscReal absolute = tolerance.absolute, relative = tolerance.relative, least = tolerance.ignore_below;
  std::uint64_t counted = 0;
  for (Index i = 0; i < count; i++) {
    const PetscScalar u = row.solution[i], y = row.embedded[i];
    const PetscReal size_u = PetscAbsScalar(u), size_y = PetscAbsScalar(y),
                    size = std::isless(size_u, size_y) ? size_y : size_u;
    const double allowed = (!uniform && row.absolute ? PetscRealPart(row.absolute[i]) : absolute) +
                           (!uniform && row.relative ? PetscRealPart(row.relative[i]) : relative) * size;
    const std::uint64_t counts = maskOf(!std::isless(size_u, least)) & maskOf(!std::isless(size_y, least)) &
                                 maskOf(!std::islessequal(allowed, 0));
    // The order of operations keeps a run under -fp_trap from overflowing. A NaN counts as the largest term.
    const double difference = PetscAbsScalar(y - u);
    const std::uint64_t modest = maskOf(std::isless(difference * 0x1p-63, allowed));
    const double error = choose(modest, difference, 0x1p63) / choose(modest, allowed, 1);
    terms[i] = bitsOf(error * error) & counts;
    counted += counts & 1;
  }
  return counted;
}

TSSWEPT_VECTORISED std::uint64_t findTerms(const Tolerance &tolerance, const Row &row, Index count,
                                           std::uint64_t *terms) {
  if (row.absolute || row.relative) return termsOf<false>(tolerance, row, count, terms);
  return termsOf<true>(tolerance, row, count, terms);
}

/// Takes one pass for each digit at which some term begins. Those are few.
TSSWEPT_VECTORISED void addExactly(std::uint64_t *digits, const std::uint64_t *terms, Index count) {
  constexpr std::uint64_t one = std::uint64_t{1} << mantissa_bits;
  // This is negative for a term that is too small.
  const auto positionOf = [](std::uint64_t bits) {
    return static_cast<std::int64_t>(bits >> mantissa_bits) - 1023 - lowest_exponent;
  };
  std::uint64_t begun = 0;
  for (Index i = 0; i < count; i++) {
    const std::int64_t position = positionOf(terms[i]);
    begun |= (maskOf(position >= 0) & 1) << (static_cast<std::uint64_t>(position) / digit_bits % 64);
  }
  for (std::uint64_t digit = 0; begun >> digit != 0; digit++) {
    std::uint64_t low = 0, middle = 0, high = 0;
    for (Index i = 0, end = (begun >> digit & 1) != 0 ? count : 0; i < end; i++) {
      const auto position = static_cast<std::uint64_t>(positionOf(terms[i]));
      const std::uint64_t mantissa = ((terms[i] & (one - 1)) | one) & maskOf(position / digit_bits == digit);
      const std::uint64_t upper = mantissa >> (digit_bits - position % digit_bits);
      low += (mantissa << (position % digit_bits)) & digit_mask;
      middle += upper & digit_mask;
      high += upper >> digit_bits;
    }
    digits[digit] += low;
    digits[digit + 1] += middle;
    digits[digit + 2] += high;
  }
}

void carry(std::uint64_t *words) {
  for (std::size_t n = 1; n + 1 < ErrorNorm::words; n++) {
    words[n + 1] += words[n] >> digit_bits;
    words[n] &= digit_mask;
  }
}

double sumOf(const std::uint64_t *words) {
  static_assert(lowest_exponent - mantissa_bits == -180);
  double sum = 0, unit = 0x1p-180;
  for (std::size_t n = 1; n < ErrorNorm::words; n++, unit *= 0x1p32) sum += static_cast<double>(words[n]) * unit;
  return sum;
}

} // namespace

void ErrorNorm::addByField(const Tolerance &tolerance, const View &solution, const View &embedded, const Box &box) {
  const Index length = box[0].size() * solution.part(0).width, stride = solution.apart ? 1 : tolerance.fields;
  for (Index c = 0; c < tolerance.fields; c++) {
    const std::size_t field = static_cast<std::size_t>(c) % tolerance.alarms.size();
    const Index first = solution.apart ? c * solution.apart : c;
    std::uint64_t most = _words[1 + field]; // Sizes are ordered as their bits are, with NaN on top.
    forEachRow(box, [&](const Extents &p) {
      const PetscScalar *const u = solution.at(p) + first, *const y = embedded.at(p) + first;
      for (Index i = 0; i < length; i += stride) most = std::max(most, bitsOf(PetscAbsScalar(y[i] - u[i])));
    });
    const double error = doubleOf(_words[1 + field] = most), alarm = tolerance.alarms[field];
    _words[0] =
        std::max(_words[0], bitsOf(std::isless(error * 0x1p-63, alarm) ? std::pow(error / alarm, 2) : largest_term));
  }
}

ByField ErrorNorm::largest(const std::uint64_t *combined) {
  ByField errors{};
  std::transform(combined + 1, combined + 1 + errors.size(), errors.begin(), doubleOf);
  return errors;
}

void ErrorNorm::add(const Tolerance &tolerance, const View &solution, const View &embedded, const Box &box) {
  if (tolerance.isAlarm()) return addByField(tolerance, solution, embedded, box);
  constexpr Index room = 512;
  std::array<std::uint64_t, room> terms; // Rows may be very short, so several are added at once.
  Index held = 0;
  const Index length = box[0].size() * solution.part(0).width;
  for (Index part = 0; part < solution.parts(); part++)
    forEachRow(box, [&](const Extents &p) {
      for (Index done = 0; done < length;) {
        const auto rowOf = [&](const View &view) {
          return view.data ? view.at(p) + part * view.apart + done : nullptr;
        };
        const Row row{rowOf(solution), rowOf(embedded), rowOf(tolerance.absolute_field),
                      rowOf(tolerance.relative_field)};
        const Index count = std::min(length - done, room - held);
        const std::uint64_t counted = findTerms(tolerance, row, count, &terms[held]);
        if (!tolerance.maximum_norm) _words[0] += counted;
        done += count;
        if ((held += count) == room) addTerms(tolerance, terms.data(), std::exchange(held, 0));
      }
    });
  addTerms(tolerance, terms.data(), held);
}

void ErrorNorm::addTerms(const Tolerance &tolerance, const std::uint64_t *terms, Index count) {
  if (count == 0) return;
  if (tolerance.maximum_norm) {
    _words[0] = std::max(_words[0], *std::max_element(terms, terms + count));
    return;
  }
  addExactly(&_words[1], terms, count);
  carry(_words.data());
}

void ErrorNorm::spoil(const Tolerance &tolerance) {
  const std::uint64_t term = bitsOf(largest_term);
  if (!tolerance.maximum_norm) _words[0]++;
  addTerms(tolerance, &term, 1);
}

double ErrorNorm::leastSquare(const Tolerance &tolerance, Index values) const {
  return tolerance.maximum_norm ? doubleOf(_words[0]) : sumOf(_words.data()) / static_cast<double>(values);
}

void ErrorNorm::store(std::uint64_t *to) const { std::copy(_words.begin(), _words.end(), to); }

PetscReal ErrorNorm::value(const Tolerance &tolerance, const std::uint64_t *combined) {
  double square = 0;
  if (tolerance.maximum_norm) {
    square = doubleOf(combined[0]);
  } else if (combined[0] > 0) {
    std::array<std::uint64_t, words> sum{};
    std::copy_n(combined, words, sum.begin());
    carry(sum.data());
    square = sumOf(sum.data()) / static_cast<double>(sum[0]);
  }
  return static_cast<PetscReal>(std::sqrt(square));
}

} // namespace tsswept
