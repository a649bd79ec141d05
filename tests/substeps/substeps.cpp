// Substeps against plain serial loops, bit for bit.
#include "problem.hpp"
#include "split_stencil.hpp"

#include <cstdio>
#include <stdexcept>
#include <string>

namespace {

using Field = Whole<PetscScalar>;

constexpr TSSweptSchedule schedules[] = {TS_SWEPT_SCHEDULE_SWEPT, TS_SWEPT_SCHEDULE_HALO, TS_SWEPT_SCHEDULE_CLASSIC,
                                         TS_SWEPT_SCHEDULE_AUTO};
constexpr auto periodic = DM_BOUNDARY_PERIODIC, none = DM_BOUNDARY_NONE, ghosted = DM_BOUNDARY_GHOSTED,
               mirror = DM_BOUNDARY_MIRROR;
constexpr Grid plane{2, {37, 41, 1}};
constexpr PetscInt steps = 13;

PetscErrorCode expectEqual(const Problem &problem, const Field &expected) {
  Field found(expected.grid);
  PetscCall(problem.gather(found));
  EXPECT(found.points == expected.points, "The solution in %" PetscInt_FMT " dimensions differs from the serial loop's",
         expected.grid.dim);
  return PETSC_SUCCESS;
}

PetscErrorCode testSplitStencil(const Grid &grid) {
  Field u(grid, rough);
  for (PetscInt step = 0; step < steps; step++)
    u = Field(grid, [&](PetscInt i, PetscInt j, PetscInt) {
      return u(i - 2, j) + u(i + 2, j) + u(i, j - 2) + u(i, j + 2) - 4.0 * u(i, j);
    });

  for (const auto add : {AddSplitStencilInC, addSplitStencilInCxx})
    for (const TSSweptSchedule schedule : schedules) {
      Problem problem(grid);
      PetscCall(problem.create(rough));
      PetscCall(add(problem.ts));
      PetscCall(problem.solve(steps, schedule));
      PetscCall(expectEqual(problem, u));
    }
  return PETSC_SUCCESS;
}

/// A scheme of three substeps in which all that a substep is told changes the answer.
class Mixing {
public:
  explicit Mixing(const Grid &grid) : _grid(grid) {}

  PetscErrorCode create(Problem &problem) const {
    PetscCall(problem.create(rough));
    PetscCall(problem.addCoefficient(weights));
    PetscCall(problem.addCoefficient(source));
    for (PetscInt substep = 0; substep < substeps; substep++)
      PetscCall((tsswept::addSubstep<Point, Weights, PetscScalar>(
          problem.ts, [*this](auto p, auto w, auto s) { return mix(p, p, w, s); })));
    return PETSC_SUCCESS;
  }

  /// The solution at the steps 0 to `steps`.
  std::vector<Field> serialHistory() const {
    const Whole<Weights> w(_grid, weights);
    const Field s(_grid, source);
    std::vector<Field> history{Field(_grid, rough)};
    for (PetscInt step = 0; step < steps; step++) {
      Whole<Point> p(_grid, [&](PetscInt i, PetscInt j, PetscInt k) { return Point{history.back()(i, j, k), 0}; });
      for (PetscInt substep = 0; substep < substeps; substep++)
        p = Whole<Point>(_grid, [&](PetscInt i, PetscInt j, PetscInt k) {
          const auto around = [=](const auto &whole) {
            return [=, &whole](PetscInt di, PetscInt dj, PetscInt dk) { return whole(i + di, j + dj, k + dk); };
          };
          return mix({i, j, k, step, substep, PetscReal(step) * Problem::defaultStep, Problem::defaultStep}, around(p),
                     around(w), around(s));
        });
      history.emplace_back(_grid, [&](PetscInt i, PetscInt j, PetscInt k) { return p(i, j, k).u; });
    }
    return history;
  }

private:
  struct Point {
    PetscScalar u, extra;
  };
  struct Weights {
    PetscScalar u, extra, centre;
  };
  static constexpr PetscInt substeps = 3;

  static Weights weights(PetscInt i, PetscInt j, PetscInt k) {
    return {rough(j, i, k), rough(k, i, j), rough(i, k, j)};
  }
  static PetscScalar source(PetscInt i, PetscInt j, PetscInt k) { return rough(i + 1, j, k); }

  template <class P, class W, class S> Point mix(const tsswept::Site &at, P p, W w, S s) const {
    const PetscInt x = _grid.width, y = _grid.dim > 1 ? x : 0, z = _grid.dim > 2 ? x : 0;
    PetscScalar sum = 0;
    for (PetscInt dk = -z; dk <= z; dk++)
      for (PetscInt dj = -y; dj <= y; dj++)
        for (PetscInt di = -x; di <= x; di++)
          sum =
              0.9 * sum + w(di, dj, dk).u * p(di, dj, dk).u + w(di, dj, dk).extra * p(di, dj, dk).extra + s(di, dj, dk);
    const auto where = PetscReal(at.i + 2 * at.j + 3 * at.k + 5 * at.step + 7 * at.substep);
    return {w(0, 0, 0).centre * p(0, 0, 0).u + at.dt * sum + 0.01 * where * at.time, 0.1 * sum};
  }

  Grid _grid;
};

/// A second solve goes on from the first, here at another depth.
PetscErrorCode testMixing(const Grid &grid) {
  const Mixing mixing(grid);
  const std::vector<Field> history = mixing.serialHistory();
  for (const TSSweptSchedule schedule : schedules) {
    Problem problem(grid);
    PetscCall(mixing.create(problem));
    PetscCall(problem.solve(7, schedule));
    PetscCall(expectEqual(problem, history[7]));
    PetscCall(TSSweptSetDepth(problem.ts, 2));
    PetscCall(problem.solve(steps, schedule));
    PetscCall(expectEqual(problem, history[steps]));
  }
  return PETSC_SUCCESS;
}

struct Watch {
  const Problem &problem;
  const std::vector<Field> &history;
  PetscInt calls = 0;

  static PetscErrorCode monitor(TS, PetscInt step, PetscReal time, Vec, void *context) {
    Watch &watch = *static_cast<Watch *>(context);
    EXPECT(step == watch.calls++ && time == PetscReal(step) * Problem::defaultStep, "A monitor came out of turn");
    return expectEqual(watch.problem, watch.history[step]);
  }
};

PetscErrorCode testMonitors() {
  const Mixing mixing(plane);
  const std::vector<Field> history = mixing.serialHistory();
  for (const TSSweptSchedule schedule : schedules) {
    Problem problem(plane);
    Watch watch{problem, history};
    PetscCall(mixing.create(problem));
    PetscCall(TSMonitorSet(problem.ts, Watch::monitor, &watch, nullptr));
    PetscCall(problem.solve(steps, schedule));
    EXPECT(watch.calls == steps + 1, "The monitor was called %" PetscInt_FMT " times", watch.calls);
  }
  return PETSC_SUCCESS;
}

/// All ranks write the checkpoint. They go on from it together, and each by itself.
PetscErrorCode testRestart() {
  PetscMPIInt ranks;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  const std::string path = "substeps_" + std::to_string(ranks) + ".checkpoint";
  const Mixing mixing(plane);
  const Field expected = mixing.serialHistory().back();
  for (const TSSweptSchedule schedule : schedules) {
    Problem first(plane);
    PetscCall(mixing.create(first));
    PetscCall(TSSweptSetCheckpoint(first.ts, path.c_str(), 4));
    PetscCall(first.solve(8, schedule));
    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    for (MPI_Comm comm : {PETSC_COMM_WORLD, PETSC_COMM_SELF}) {
      Problem second(plane, comm);
      PetscCall(mixing.create(second));
      PetscCall(VecZeroEntries(second.u));
      PetscCall(TSSweptSetRestart(second.ts, path.c_str()));
      PetscCall(second.solve(steps, schedule));
      PetscCall(expectEqual(second, expected));
    }
    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  }
  std::remove(path.c_str());
  return PETSC_SUCCESS;
}

PetscErrorCode testKernelLivesAsLongAsTheTS() {
  const auto factor = std::make_shared<PetscScalar>(2);
  {
    Problem problem(plane);
    PetscCall(problem.create(rough));
    PetscCall(tsswept::addSubstep<PetscScalar>(problem.ts, [factor](auto p) { return *factor * p(); }));
    PetscCall(problem.solve(3));
    PetscCall(
        expectEqual(problem, Field(plane, [](PetscInt i, PetscInt j, PetscInt k) { return 8.0 * rough(i, j, k); })));
    EXPECT(factor.use_count() == 2, "The TS does not hold exactly one copy of the kernel");
  }
  EXPECT(factor.use_count() == 1, "The kernel outlived the TS");
  return PETSC_SUCCESS;
}

PetscErrorCode testRefusals() {
  using tsswept::addSubstep, tsswept::computeInitialValues;
  const auto keep = [](auto p, auto...) { return p(); };
  PetscCall(expectRefusal("Use one type for all substeps", [&](Problem &problem) {
    PetscCall(addSubstep<PetscScalar>(problem.ts, keep));
    return addSubstep<Pushed>(problem.ts, keep);
  }));
  PetscCall(expectRefusal("reads 1 coefficients, but the TS has 0",
                          [&](Problem &problem) { return addSubstep<PetscScalar, Pushed>(problem.ts, keep); }));
  PetscCall(expectRefusal("has 1 values per point, but its type has 5", [&](Problem &problem) {
    PetscCall(problem.addCoefficient(rough));
    return addSubstep<PetscScalar, Pushed>(problem.ts, keep);
  }));
  PetscCall(expectRefusal("the function returns 5", [](Problem &problem) {
    return computeInitialValues(problem.ts, problem.u, [](PetscInt) { return Pushed{}; });
  }));
  for (const auto offset : {std::array{-2, 0, 0}, std::array{0, 0, 1}})
    PetscCall(expectRefusal("beyond the stencil", [&](Problem &problem) {
      return addSubstep<PetscScalar>(problem.ts, [offset](auto p) { return p(offset[0], offset[1], offset[2]); });
    }));
  PetscCall(expectRefusal("exception: negative density", [](Problem &problem) {
    return addSubstep<PetscScalar>(problem.ts,
                                   [](auto p) { return p.i == 5 ? throw std::domain_error("negative density") : p(); });
  }));
  return expectRefusal("threw an exception", [](Problem &problem) {
    return computeInitialValues(problem.ts, problem.u, [](PetscInt i, PetscInt j) -> PetscScalar { throw i + j; });
  });
}

PetscErrorCode testAnswers() {
  for (const Grid &grid : {plane, Grid{2, plane.size, {none, periodic}}, Grid{2, plane.size, {ghosted, none}}})
    PetscCall(testSplitStencil(grid));
  for (const Grid &grid :
       {plane, Grid{2, plane.size, {mirror, none}}, Grid{2, {43, 40, 1}, {periodic, ghosted}, 2}, Grid{1, {101, 1, 1}},
        Grid{1, {101, 1, 1}, {mirror}}, Grid{3, {17, 18, 19}, {periodic, none, periodic}}})
    PetscCall(testMixing(grid));
  PetscCall(testMonitors());
  PetscCall(testRestart());
  return testKernelLivesAsLongAsTheTS();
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
