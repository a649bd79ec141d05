// A program that links the library, and has not registered it, keeps the method that it chose before its lambda.
#include <petsctsswept.hpp>

#include <string>

int main(int argc, char **argv) {
  DM da;
  TS ts;
  TSRKType method = nullptr;
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, 32, 1, 1, nullptr, &da));
  PetscCall(DMSetUp(da));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(TSSetType(ts, TSRK));
  PetscCall(TSRKSetType(ts, TSRK4));
  PetscCall(tsswept::setRHSFunction<PetscScalar>(ts, [](auto p) { return p(-1) - p(0); }));
  PetscCall(TSSetType(ts, TSSWEPT));
  PetscCall(TSRKGetType(ts, &method));
  PetscCheck(std::string(method) == TSRK4, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The method is now %s", method);
  PetscCall(TSDestroy(&ts));
  PetscCall(DMDestroy(&da));
  return PetscFinalize();
}
