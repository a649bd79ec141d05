// Sod's shock tube under a declared CFL limit, against its exact solution.
#include "support/trial.hpp"

#include <petsctsswept.hpp>

namespace harness {
namespace {

constexpr PetscInt cells = 800;
constexpr PetscReal heats = 1.4, width = 1.0 / cells, duration = 0.2;

struct Gas {
  PetscScalar density, momentum, energy;
};

PetscReal pressureOf(const Gas &gas) {
  return (heats - 1) * (gas.energy - gas.momentum * gas.momentum / gas.density / 2);
}
PetscReal speedOf(const Gas &gas) {
  return std::abs(gas.momentum / gas.density) + std::sqrt(heats * pressureOf(gas) / gas.density);
}

/// This is Rusanov's.
Gas fluxBetween(const Gas &a, const Gas &b) {
  const auto part = [speed = std::max(speedOf(a), speedOf(b))](const Gas &gas, PetscReal side) {
    const PetscReal velocity = gas.momentum / gas.density, carried = velocity + side * speed,
                    pressure = pressureOf(gas);
    return Gas{gas.density * carried, gas.momentum * carried + pressure, gas.energy * carried + pressure * velocity};
  };
  const Gas left = part(a, 1), right = part(b, -1);
  return {(left.density + right.density) / 2, (left.momentum + right.momentum) / 2, (left.energy + right.energy) / 2};
}

/// No wave reaches the ends.
template <class Around> Gas slopeAt(PetscInt i, const Around &gas) {
  if (i == 0 || i == cells - 1) return {};
  const Gas in = fluxBetween(gas(-1), gas(0)), out = fluxBetween(gas(0), gas(1));
  return {(in.density - out.density) / width, (in.momentum - out.momentum) / width, (in.energy - out.energy) / width};
}

PetscErrorCode callback(DMDALocalInfo *info, PetscReal, void *values, void *slopes, void *ts) {
  const auto *const gas = static_cast<const Gas *>(values);
  PetscReal speed = 0;
  for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
    static_cast<Gas *>(slopes)[i] = slopeAt(i, [&](PetscInt by) { return gas[i + by]; });
    speed = std::max(speed, speedOf(gas[i]));
  }
  return TSSetCFLTimeLocal(static_cast<TS>(ts), width / speed);
}

/// The pressure between the waves is where the velocities behind the rarefaction and behind the shock are equal.
PetscReal exactDensity(PetscReal x) {
  const PetscReal sound = std::sqrt(heats), ratio = (heats - 1) / (heats + 1), power = (heats - 1) / (2 * heats);
  const auto behindFan = [&](PetscReal p) { return 2 * sound / (heats - 1) * (1 - std::pow(p, power)); };
  const auto behindShock = [&](PetscReal p) {
    return (p - 0.1) * std::sqrt((1 - ratio) / (0.125 * (p + ratio * 0.1)));
  };
  PetscReal pressure = 0.55;
  for (PetscReal change = 0.225; change > 1e-14; change /= 2)
    pressure += behindFan(pressure) > behindShock(pressure) ? change : -change;
  const PetscReal velocity = behindFan(pressure),
                  compressed = 0.125 * (pressure + ratio * 0.1) / (0.1 + ratio * pressure);
  const PetscReal ray = (x - 0.5) / duration;
  if (ray > velocity) return ray < velocity * compressed / (compressed - 0.125) ? compressed : 0.125;
  const PetscReal in_fan = (1 - ratio) - ratio * ray / sound;
  return std::pow(std::clamp<PetscReal>(in_fan, std::pow(pressure, power), 1), 2 / (heats - 1));
}

Outcome solveWith(const Action &equation) {
  Trial trial;
  trial.grid = Grid(1);
  trial.grid.points[0] = cells;
  trial.grid.dof = 3;
  trial.grid.boundary[0] = DM_BOUNDARY_GHOSTED;
  trial.form = Form::none;
  trial.dt = 1;
  trial.steps = 10000;
  trial.options = "-ts_swept_method euler -ts_swept_cfl 0.9 -ts_max_time 0.2 -ts_exact_final_time matchstep";
  trial.prepare = [&](Solver &solver) {
    ok(tsswept::computeInitialValues(solver.ts, solver.u, [](PetscInt i) {
      return i < cells / 2 ? Gas{1, 0, 1 / (heats - 1)} : Gas{0.125, 0, 0.1 / (heats - 1)};
    }));
    equation(solver);
  };
  Outcome outcome = runSwept(trial);
  expectSchedule(outcome, TS_SWEPT_SCHEDULE_SWEPT);
  expect(outcome.time == duration, "the final time");
  PetscReal error = 0;
  for (PetscInt i = 0; i < cells; i++)
    error += width * std::abs(outcome.solution[3 * i] - exactDensity(width * (static_cast<PetscReal>(i) + 0.5)));
  expectAtMost(error, 0.007, "the error of the density");
  expectAtMost(static_cast<double>(outcome.steps), 1.12 * duration * 2.2 / (0.9 * width), "the steps");
  return outcome;
}

CASE(tube, asACallbackALambdaAndASubstep) {
  const auto limit = [](const Gas &gas) { return width / speedOf(gas); };
  const Outcome wanted = solveWith(
      [](Solver &solver) { ok(DMDATSSetRHSFunctionLocal(solver.dm(), INSERT_VALUES, callback, solver.ts.get())); });
  const Outcome lambda = solveWith([&](Solver &solver) {
    ok(tsswept::setRHSFunction<Gas>(solver.ts, [](auto gas) { return slopeAt(gas.i, gas); }));
    ok(tsswept::setCFLLimit<Gas>(solver.ts, limit));
  });
  const Outcome substep = solveWith([&](Solver &solver) {
    ok(tsswept::setCFLLimit<Gas>(solver.ts, limit));
    ok(tsswept::addSubstep<Gas>(solver.ts, [](auto gas) {
      const Gas slope = slopeAt(gas.i, gas);
      return Gas{gas().density + gas.dt * slope.density, gas().momentum + gas.dt * slope.momentum,
                 gas().energy + gas.dt * slope.energy};
    }));
  });
  expectAgreement(lambda, wanted);
  expectAgreement(substep, wanted);
}

} // namespace
} // namespace harness
