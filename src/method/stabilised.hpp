// Stabilised methods of second order. With s stages they are stable on a stretch of the negative real axis that grows
// as s^2, and their registers are three for any s.
//
// RKC: B. P. Sommeijer, L. F. Shampine and J. G. Verwer, RKC: An explicit solver for parabolic PDEs, J. Comput. Appl.
// Math. 88 (1998). Its error estimate serves both methods.
// RKL: C. D. Meyer, D. S. Balsara and T. D. Aslam, A stabilized Runge-Kutta-Legendre method for explicit
// super-time-stepping of parabolic and mixed equations, J. Comput. Phys. 257 (2014).
#pragma once

#include "method/scheme.hpp"

#include <complex>

namespace tsswept {

class Stabilised {
public:
  enum Polynomials { Chebyshev, Legendre };
  static constexpr int least_stages = 2;

  /// The papers' coefficients of a stage, which stands at this fraction of the step.
  struct Stage {
    double mu = 1, nu = 0, m = 0, gamma = 0, time = 0;

    /// Its change, from that of the stage before, that one's distance from the start, and dt times two slopes.
    template <class Value> Value change(Value last, Value progress, Value slope, Value first_slope) const {
      return -nu * last + (mu + nu - 1) * progress + m * slope + gamma * first_slope;
    }
  };

  explicit Stabilised(Polynomials polynomials) : _polynomials(polynomials) {}

  /// The start comes first, as stage 0.
  std::vector<Stage> stages(int count) const;
  /// A step has as many levels as stages, and ends with the first slope of the next.
  Scheme scheme(int count) const;
  /// Steps are stable up to this product of dt and the spectral radius.
  double reach(int count) const;
  /// The fewest stages that have this reach, but at most `most`.
  int stagesFor(double reach, int most) const;
  /// A step multiplies the solution of u' = a u by this, where z is dt times a.
  std::complex<double> growth(int count, std::complex<double> z) const;

private:
  Polynomials _polynomials;
};

} // namespace tsswept
