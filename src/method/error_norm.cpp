#include "method/error_norm.hpp"

#include <cmath>
#include <cstring>

namespace tsswept {
namespace {

// Word 0 counts the terms, or holds the bits of the largest. Word n > 0 is a digit of the sum in base 2^32, with room
// for carries. Terms are clipped to 2^-128 .. 2^126; any step controller treats those like zero and infinity.
constexpr int digit_bits = 32, lowest_exponent = -128, mantissa_bits = 52;
constexpr std::uint64_t digit_mask = 0xffffffff;
constexpr double smallest = 0x1p-128, largest = 0x1p126;

std::uint64_t bitsOf(double x) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &x, sizeof bits);
  return bits;
}

void addExactly(std::uint64_t *digits, double term) {
  if (term < smallest) return;
  const std::uint64_t bits = bitsOf(term), one = std::uint64_t{1} << mantissa_bits;
  const auto position = static_cast<int>(bits >> mantissa_bits) - 1023 - lowest_exponent;
  const std::uint64_t mantissa = (bits & (one - 1)) | one, high = mantissa >> (digit_bits - position % digit_bits);
  digits += position / digit_bits;
  digits[0] += (mantissa << (position % digit_bits)) & digit_mask;
  digits[1] += high & digit_mask;
  digits[2] += high >> digit_bits;
}

void carry(std::uint64_t *words) {
  for (std::size_t n = 1; n + 1 < ErrorNorm::words; n++) {
    words[n + 1] += words[n] >> digit_bits;
    words[n] &= digit_mask;
  }
}

} // namespace

void ErrorNorm::add(const Tolerance &tolerance, const View &solution, const View &embedded, const Box &box) {
  const Index length = box[0].size() * solution.part(0).width;
  for (Index part = 0; part < solution.parts(); part++)
    forEachRow(box, [&](const Extents &p) {
      const auto rowOf = [&](const View &view) { return view.data ? view.at(p) + part * view.apart : nullptr; };
      const PetscScalar *u = rowOf(solution), *y = rowOf(embedded);
      const PetscScalar *absolute = rowOf(tolerance.absolute_field), *relative = rowOf(tolerance.relative_field);
      for (Index i = 0; i < length; i++) {
        const PetscReal size_u = PetscAbsScalar(u[i]), size_y = PetscAbsScalar(y[i]);
        if (size_u < tolerance.ignore_below || size_y < tolerance.ignore_below) continue;
        const PetscReal allowed =
            (absolute ? PetscRealPart(absolute[i]) : tolerance.absolute) +
            (relative ? PetscRealPart(relative[i]) : tolerance.relative) * std::max(size_u, size_y);
        if (std::islessequal(allowed, 0)) continue;
        // The order of operations keeps a run under -fp_trap from overflowing. A NaN counts as the largest term.
        const double difference = PetscAbsScalar(y[i] - u[i]);
        const double error = std::isless(difference * 0x1p-63, allowed) ? difference / allowed : 0x1p63;
        addTerm(tolerance, error * error);
      }
    });
  carry(_words.data());
}

void ErrorNorm::addTerm(const Tolerance &tolerance, double term) {
  if (tolerance.maximum_norm) {
    _words[0] = std::max(_words[0], bitsOf(term));
    _rounded = std::max(_rounded, term);
  } else {
    _words[0]++;
    addExactly(&_words[1], term);
    _rounded += term;
  }
}

void ErrorNorm::spoil(const Tolerance &tolerance) { addTerm(tolerance, largest); }

double ErrorNorm::leastSquare(const Tolerance &tolerance, Index values) const {
  return tolerance.maximum_norm ? _rounded : _rounded / static_cast<double>(values);
}

void ErrorNorm::store(std::uint64_t *to) const { std::copy(_words.begin(), _words.end(), to); }

PetscReal ErrorNorm::value(const Tolerance &tolerance, const std::uint64_t *combined) {
  double square = 0;
  if (tolerance.maximum_norm) {
    std::memcpy(&square, combined, sizeof square);
  } else if (combined[0] > 0) {
    std::array<std::uint64_t, words> sum{};
    std::copy_n(combined, words, sum.begin());
    carry(sum.data());
    for (int n = 1; n < static_cast<int>(words); n++)
      square += std::ldexp(static_cast<double>(sum[n]), (n - 1) * digit_bits + lowest_exponent - mantissa_bits);
    square /= static_cast<double>(sum[0]);
  }
  return static_cast<PetscReal>(std::sqrt(square));
}

} // namespace tsswept
