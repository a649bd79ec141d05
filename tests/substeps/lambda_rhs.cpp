// A right-hand side as a lambda, against PETSc's steppers on an ordinary function.
#include "problem.hpp"

#include <stdexcept>

namespace {

struct Pair {
  PetscScalar u, v;
};

Pair initial(PetscInt i, PetscInt j, PetscInt k) { return {rough(i, j, k), rough(j, i, k)}; }
PetscScalar medium(PetscInt i, PetscInt j, PetscInt k) { return 1.0 + 0.3 * rough(i + 2, j, k); }

template <class U, class K>
Pair slope(PetscInt i, PetscInt dy, PetscReal time, PetscReal forcing, const U &u, const K &k) {
  const PetscScalar laplacian = u(-1, 0).u + u(1, 0).u + u(0, -dy).u + u(0, dy).u - 4.0 * u(0, 0).u;
  return {k(0, 0) * laplacian + u(0, 0).v,
          k(1, dy) * u(-1, dy).v * 0.1 - u(0, 0).u + (i % 3 == 0 ? forcing * time : 0)};
}

struct Setting {
  Grid grid;
  const char *options;
  bool steered = false; ///< a monitor changes the forcing now and then
};

/// One solve, with the lambda or with a function that gathers the whole grid.
class Solve {
public:
  explicit Solve(const Setting &setting) : problem(setting.grid), _setting(setting), _medium(setting.grid, medium) {}

  PetscErrorCode run(TSType type, bool lambda, const char *more) {
    PetscOptions options;
    PetscCall(problem.create(initial, 0.0625));
    const TS ts = problem.ts;
    PetscCall(problem.addCoefficient(medium));
    const PetscInt dy = _setting.grid.dim > 1;
    const auto kernel = [dy, this](auto u, auto k) { return slope(u.i, dy, u.time, _forcing, u, k); };
    if (lambda) PetscCall((tsswept::setRHSFunction<Pair, PetscScalar>(ts, kernel)));
    else PetscCall(TSSetRHSFunction(ts, nullptr, onWholeGrid, this));
    if (_setting.steered) PetscCall(TSMonitorSet(ts, steer, this, nullptr));
    PetscCall(TSSetType(ts, type));
    PetscCall(TSSetMaxTime(ts, 1.5));
    PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
    PetscCall(PetscOptionsCreate(&options));
    PetscCall(PetscOptionsInsertString(options, (std::string(_setting.options) + " " + more).c_str()));
    PetscCall(PetscOptionsPush(options));
    PetscCall(TSSetFromOptions(ts));
    PetscCall(TSSolve(ts, problem.u));
    PetscCall(PetscOptionsPop());
    return PetscOptionsDestroy(&options);
  }

  Problem problem;

private:
  static PetscErrorCode onWholeGrid(TS ts, PetscReal time, Vec state, Vec result, void *context) {
    const Solve &self = *static_cast<Solve *>(context);
    Whole<Pair> whole(self._setting.grid);
    PetscCall(self.problem.gather(whole, state));
    return tsswept::computeInitialValues(ts, result, [&](PetscInt i, PetscInt j, PetscInt k) {
      const auto around = [=](const auto &field) {
        return [=, &field](PetscInt di, PetscInt dj) { return field(i + di, j + dj, k); };
      };
      return slope(i, whole.grid.dim > 1, time, self._forcing, around(whole), around(self._medium));
    });
  }

  static PetscErrorCode steer(TS, PetscInt step, PetscReal, Vec, void *context) {
    if (step % 9 == 8) static_cast<Solve *>(context)->_forcing += 1;
    return PETSC_SUCCESS;
  }

  Setting _setting;
  Whole<PetscScalar> _medium;
  PetscReal _forcing = 1;
};

PetscErrorCode expectClose(const Problem &a, const Problem &b, PetscReal tolerance, const Setting &setting,
                           const char *more) {
  Vec difference;
  PetscReal norm;
  PetscCall(VecDuplicate(a.u, &difference));
  PetscCall(VecWAXPY(difference, -1, a.u, b.u));
  PetscCall(VecNorm(difference, NORM_INFINITY, &norm));
  EXPECT(norm <= tolerance, "With %s %s the solution is off by %g", setting.options, more, static_cast<double>(norm));
  return VecDestroy(&difference);
}

/// With a `tolerance`, the run of the swept TS chooses its steps by itself.
PetscErrorCode compare(TSType type, const Setting &setting, PetscReal tolerance = 1e-12) {
  Solve reference(setting), ordinary(setting);
  PetscCall(reference.run(type, false, ""));
  PetscCall(ordinary.run(type, true, ""));
  PetscCall(expectClose(reference.problem, ordinary.problem, 1e-12, setting, "and no sweep"));
  for (const char *more : {"-ts_type swept -ts_swept_rule paper", "-ts_type swept -ts_swept_rule cone",
                           "-ts_type swept -ts_swept_schedule halo -ts_swept_depth 3"}) {
    Solve swept(setting);
    TSSweptSchedule asked, used;
    PetscCall(swept.run(type, true, more));
    PetscCall(TSSweptGetSchedule(swept.problem.ts, &asked));
    PetscCall(TSSweptGetScheduleUsed(swept.problem.ts, &used, nullptr, nullptr));
    EXPECT(used == asked, "With %s %s the schedule was %s", setting.options, more, TSSweptSchedules[used]);
    PetscCall(expectClose(reference.problem, swept.problem, tolerance, setting, more));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode testAnswers() {
  constexpr Grid plane{2, {22, 19, 1}}, walls{2, {22, 19, 1}, {DM_BOUNDARY_MIRROR, DM_BOUNDARY_NONE}};
  PetscCall(compare(TSEULER, {walls, ""}));
  PetscCall(compare(TSRK, {plane, "-ts_rk_type 4"}));
  PetscCall(compare(TSRK, {walls, "-ts_rk_type 4", true}));
  PetscCall(compare(TSRK, {{1, {53, 1, 1}}, "-ts_rk_type 3bs -ts_adapt_type none", true}));
  PetscCall(compare(
      TSRK, {{3, {9, 10, 11}, {DM_BOUNDARY_GHOSTED, DM_BOUNDARY_PERIODIC}}, "-ts_rk_type 2a -ts_adapt_type none"}));
  PetscCall(compare(TSRK, {walls, "-ts_rk_type 5dp -ts_adapt_type none"}));
  PetscCall(compare(TSRK, {plane, "-ts_rk_type 5dp -ts_rtol 1e-7 -ts_atol 1e-7"}, 1e-6));
  PetscCall(compare(
      TSRK, {walls, "-ts_rk_type 5f -ts_rtol 1e-7 -ts_atol 1e-7 -ts_swept_schedule swept -ts_swept_lookahead 1"},
      1e-9));
  for (const char *options : {"-ts_ssp_type rks2", "-ts_ssp_type rks3 -ts_ssp_nstages 4", "-ts_ssp_type rk104"})
    PetscCall(compare(TSSSP, {plane, options}));

  const Setting implicit{plane, "-snes_mf -ts_max_steps 2 -snes_rtol 1e-12"};
  Solve reference(implicit), lambda(implicit);
  PetscCall(reference.run(TSBEULER, false, ""));
  PetscCall(lambda.run(TSBEULER, true, ""));
  return expectClose(reference.problem, lambda.problem, 1e-10, implicit, "");
}

template <class Point, class Kernel> PetscErrorCode expectRefusalOf(const char *words, Kernel kernel) {
  for (const TSType type : {TSSWEPT, TSEULER})
    PetscCall(expectRefusal(words, [&](Problem &problem) {
      PetscCall(tsswept::setRHSFunction<Point>(problem.ts, kernel));
      return TSSetType(problem.ts, type);
    }));
  return PETSC_SUCCESS;
}

PetscErrorCode testRefusals() {
  PetscCall(expectRefusalOf<Pair>("one value for each dof", [](auto p) { return p(); }));
  PetscCall(expectRefusalOf<PetscScalar>("beyond the stencil", [](auto p) { return p(2); }));
  return expectRefusalOf<PetscScalar>("exception: dry",
                                      [](auto p) { return p.i == 5 ? throw std::domain_error("dry") : p(); });
}

} // namespace

int main(int argc, char **argv) {
  PetscBool refusals = PETSC_FALSE;
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  PetscCall(PetscOptionsGetBool(nullptr, nullptr, "-refusals", &refusals, nullptr));
  PetscCall(refusals ? testRefusals() : testAnswers());
  PetscCall(PetscFinalize());
  return 0;
}
