// What a monitor changes takes effect as under PETSc, now or later, for every form of equation.
#include "support/trial.hpp"

#include <petsctsswept.hpp>

namespace harness {
namespace {

/// The equation is u' = k (u[i - 1] - 2 u[i] + u[i + 1]) + a pulse, and each form takes Euler's steps of it.
struct Problem {
  PetscReal begin = 1e9, end = 1e9;
  Owned<Vec> k;
  PetscReal known_from = -1e9, known_until = 1e9;
  bool aborts = false;

  PetscReal pulse(PetscReal t) const {
    if (t < known_from || t > known_until) aborts ? std::abort() : throw std::out_of_range("no forcing is loaded");
    return t > begin && t < end ? 1 : 0;
  }
};
Problem &problemOf(const Solver &solver) { return *static_cast<Problem *>(solver.context.get()); }

PetscErrorCode callback(DMDALocalInfo *info, PetscReal t, void *in, void *out, void *context) {
  const Problem &problem = *static_cast<Problem *>(context);
  const PetscScalar *u = static_cast<PetscScalar *>(in), *k = nullptr;
  PetscCall(DMDAVecGetArrayRead(info->da, problem.k, &k));
  for (PetscInt i = info->xs; i < info->xs + info->xm; i++)
    static_cast<PetscScalar *>(out)[i] = k[i] * (u[i - 1] - 2.0 * u[i] + u[i + 1]) + problem.pulse(t);
  return DMDAVecRestoreArrayRead(info->da, problem.k, &k);
}

PetscErrorCode substep(const TSSweptBox *box, void *context) {
  const auto *u = static_cast<const PetscScalar *>(box->in),
             *k = static_cast<const PetscScalar *>(box->coefficients[0]);
  const PetscReal pulse = static_cast<Problem *>(context)->pulse(box->time);
  for (PetscInt i = box->grid.xs; i < box->grid.xs + box->grid.xm; i++)
    static_cast<PetscScalar *>(box->out)[i] = u[i] + box->dt * (k[i] * (u[i - 1] - 2.0 * u[i] + u[i + 1]) + pulse);
  return PETSC_SUCCESS;
}

struct Point {
  PetscScalar u, slope, density;
};

/// Only the first reads the pulse. The second insists on a value that the first has given it.
void addLambdaSubsteps(TS ts, const Problem &problem) {
  ok(tsswept::addSubstep<Point, PetscScalar>(ts, [&problem](auto p, auto k) {
    return Point{p(0).u, k() * (p(-1).u - 2.0 * p(0).u + p(1).u) + problem.pulse(p.time), 7};
  }));
  ok(tsswept::addSubstep<Point>(ts, [](auto p) {
    if (p(-1).density != 7.0 || p(0).density != 7.0) std::abort();
    return Point{p(0).u + p.dt * p(0).slope, 0, 0};
  }));
}

enum class Kind { callback, lambda, substep, lambdaSubsteps };

Trial inForm(Kind kind) {
  Trial trial;
  trial.grid = Grid(1, 40);
  trial.grid.points[0]--; // This makes the blocks equal.
  trial.form = Form::none;
  trial.steps = 420;
  trial.options = "-ts_swept_method euler -ts_exact_final_time stepover";
  trial.reference = "-ts_type euler";
  trial.prepare = [kind](Solver &solver) {
    solver.context = std::make_shared<Problem>();
    Problem &problem = problemOf(solver);
    ok(VecDuplicate(solver.u, problem.k.out()));
    ok(VecSet(problem.k, 1));
    ok(TSSweptAddCoefficient(solver.ts, problem.k));
    if (kind == Kind::callback) ok(DMDATSSetRHSFunctionLocal(solver.dm(), INSERT_VALUES, callback, &problem));
    if (kind == Kind::lambda)
      ok(tsswept::setRHSFunction<PetscScalar, PetscScalar>(
          solver.ts, [&problem](auto p, auto k) { return k() * (p(-1) - 2.0 * p(0) + p(1)) + problem.pulse(p.time); }));
    if (kind == Kind::substep) ok(TSSweptAddSubstep(solver.ts, substep, &problem, nullptr));
    if (kind == Kind::lambdaSubsteps) addLambdaSubsteps(solver.ts, problem);
  };
  return trial;
}

/// The monitor acts at multiples of 140, which every interval below sees.
void holdEveryForm(const Action &change, Place place = Place()) {
  const Action monitor = [&](Solver &solver) {
    if (solver.seen.step % 140 == 0) change(solver);
  };
  Trial reference = inForm(Kind::callback);
  reference.monitor = monitor;
  const Outcome wanted = runPetsc(reference);
  for (const Kind kind : {Kind::callback, Kind::lambda, Kind::substep, Kind::lambdaSubsteps})
    for (const char *options : {"", "-ts_swept_pure", "-ts_swept_check none", "-ts_swept_monitor_interval 20",
                                "-ts_swept_monitor_interval 140", "-ts_swept_schedule swept -ts_swept_depth 1"}) {
      Trial trial = inForm(kind);
      trial.monitor = monitor;
      const Outcome actual = runSwept(trial, options);
      expectAgreement(actual, wanted, place);
      expectSchedule(actual, TS_SWEPT_SCHEDULE_SWEPT, place);
    }
}

CASE(changes, takeEffectNowOrLater) {
  for (const PetscReal delay : {-0.05, 0.25, 3.05})
    holdEveryForm([delay](Solver &solver) {
      problemOf(solver).begin = solver.time() + delay;
      problemOf(solver).end = solver.time() + delay + 0.1;
    });
}

CASE(changes, withinAStepUnderTheExactCheck) {
  for (const Kind kind : {Kind::callback, Kind::lambda})
    for (const auto &[options, schedule] :
         {std::pair{"-ts_swept_check always", kind == Kind::lambda ? TS_SWEPT_SCHEDULE_SWEPT : TS_SWEPT_SCHEDULE_HALO},
          std::pair{"-ts_swept_check always -ts_swept_schedule swept", TS_SWEPT_SCHEDULE_SWEPT}}) {
      Trial trial = inForm(kind);
      trial.options = "-ts_rk_type 4 -ts_exact_final_time stepover";
      trial.reference = "-ts_type rk";
      trial.steps = 60;
      trial.monitor = [](Solver &solver) {
        if (solver.seen.step != 20) return;
        problemOf(solver).begin = solver.time() + 0.32;
        problemOf(solver).end = solver.time() + 0.38;
      };
      const Outcome actual = runSwept(trial, options);
      expectAgreement(actual, runPetsc(trial));
      expectSchedule(actual, schedule);
    }
}

// The monitor also keeps records, which must not use up the search.
CASE(changes, thatMissTheLastStageOfEveryStep) {
  static std::array<PetscReal, 200> trace;
  for (const Kind kind : {Kind::callback, Kind::lambda})
    for (const PetscReal delay : {-0.03, 0.02, 0.32, 5.02}) {
      static Problem *problem;
      Trial trial = inForm(kind);
      trial.options = "-ts_rk_type 4 -ts_exact_final_time stepover";
      trial.reference = "-ts_type rk";
      trial.steps = trace.size() - 1;
      trial.monitor = [delay](Solver &solver) {
        if (solver.seen.step == 0) trace = {};
        trace[solver.seen.step] = solver.time();
        problem = &problemOf(solver);
        if (solver.seen.step % 60 != 20) return;
        problem->begin = solver.time() + delay;
        problem->end = problem->begin + 0.06;
      };
      holdToPetsc(trial);
    }
}

// The steps that are computed ahead lie beyond the window, and the one before the monitor lies before the next.
CASE(changes, ofTheTimesThatTheEquationKnows) {
  for (const bool aborts : {false, true})
    holdEveryForm([aborts](Solver &solver) {
      Problem &problem = problemOf(solver);
      problem.aborts = aborts;
      problem.known_from = solver.time() - 0.01;
      problem.known_until = solver.time() + 14.01;
    });
}

// Each block keeps the sum of its values, and the sum of their places.
CASE(changes, toACoefficientThatIsTurnedAboutItsCentre) {
  holdEveryForm([](Solver &solver) {
    PetscScalar *k = nullptr;
    const bool turned = solver.seen.step % 280 > 0;
    ok(VecGetArray(problemOf(solver).k, &k));
    for (int i = 0; i < 40; i++) k[i] = i == (turned ? 10 : 15) || i == (turned ? 29 : 24) ? 1 : 0;
    ok(VecRestoreArray(problemOf(solver).k, &k));
  });
}

CASE(changes, underErrorControl) {
  for (const Kind kind : {Kind::callback, Kind::lambda}) {
    Trial trial = inForm(kind);
    trial.options = "-ts_rk_type 3bs -ts_adapt_dt_max 0.1 -ts_rtol 1e-2 -ts_atol 1e-2";
    trial.reference = "-ts_type rk";
    trial.monitor = [](Solver &solver) {
      if (solver.seen.step != 300) return;
      problemOf(solver).begin = solver.time() + 0.21;
      problemOf(solver).end = solver.time() + 0.71;
    };
    const Outcome actual = runSwept(trial);
    expectSchedule(actual, TS_SWEPT_SCHEDULE_SWEPT);
    expectAtMost(relativeDifference(actual.solution, runPetsc(trial).solution), 1e-2, "the solutions' difference");
  }
}

} // namespace
} // namespace harness
