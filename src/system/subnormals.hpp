// Tells whether some code has calculated with a subnormal number. That shows whether it has used one that it was given.
#pragma once

#if defined(__SSE2__)
  #include <xmmintrin.h>
#endif

namespace tsswept {

/// Calls `code` and gives the answer, or true if the processor does not tell it for a Real. No trap is taken.
template <class Real, class Code> bool meetsSubnormals([[maybe_unused]] Real subnormal, const Code &code) {
#if defined(__SSE2__)
  const unsigned before = _mm_getcsr();
  volatile Real number = subnormal;
  _mm_setcsr(_MM_MASK_MASK); // Under -Ofast they would count as zeros.
  number = number * 2;
  const bool tells = _mm_getcsr() & _MM_EXCEPT_DENORM;
  _mm_setcsr(_MM_MASK_MASK);
  code();
  const bool met = _mm_getcsr() & _MM_EXCEPT_DENORM;
  _mm_setcsr(before);
  return met || !tells;
#else
  code();
  return true;
#endif
}

} // namespace tsswept
