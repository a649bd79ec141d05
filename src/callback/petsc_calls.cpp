#include "callback/petsc_calls.hpp"

#include "callback/lasting_results.hpp"
#include "callback/mask.hpp"
#include "callback/reductions.hpp"
#include "callback/trial.hpp"
#include "system/patterns.hpp"

#include <map>
#include <set>

namespace tsswept {
namespace {

bool isImitated(const std::string &name) {
  // clang-format off
  return matches(name, {
      // These reach the values.
      "VecGetArray*", "VecRestoreArray*", "DMDAVec*", "DMDAGetCoordinateArray", "DMDARestoreCoordinateArray",
      "VecCreateLocalVector", "VecGetLocalVector*", "VecRestoreLocalVector*", "VecLock*", "VecAssembly*",
      // These work on each value by itself.
      "VecSet", "VecZeroEntries", "VecCopy", "VecSwap", "VecScale", "VecShift", "VecAXPY", "VecAYPX", "VecAXPBY",
      "VecAXPBYPCZ", "VecWAXPY", "VecMAXPY", "VecMAXPBY", "VecPointwise*", "VecAbs", "VecExp", "VecLog", "VecSqrtAbs",
      "VecReciprocal", "VecConjugate", "VecPow", "VecRealPart", "VecImaginaryPart", "VecChop", "VecFilter", "VecMedian",
      "VecStrideSet", "VecStrideScale*", "VecStrideGather*", "VecStrideScatter*", "VecStrideSubSet*",
      // These make, find and move Vecs and work space.
      "VecDuplicate*", "VecDestroy*", "VecGetDM", "VecSetDM", "DMCreate*alVector", "DMGet*alVector", "DMHas*alVector",
      "DMRestore*alVector", "DMGlobalToLocal", "DMGlobalToLocal[BE]*", "DMLocalToGlobal", "DMLocalToGlobal[BE]*",
      "DMLocalToLocal[BE]*", "DMGetCoordinates", "DMGetCoordinatesLocal", "DMGetCoordinatesLocal[NS]*",
      "DMGetCoordinateDM", "DMGetAuxiliaryVec", "DMDAGetArray", "DMDARestoreArray", "DM*WorkArray", "DMDestroy",
      // These describe the box.
      "VecGetLocalSize", "DMDAGetLocalInfo", "DMDAGetCorners", "DMDAGetGhostCorners",
      // These have the same answer on a box as on the block.
      "VecGetSize", "*GetBlockSize", "*GetOptionsPrefix", "VecSetOption", "VecSetUp", "VecB*ToCPU", "DMDAGetInfo",
      "DMDAGetDof", "DMDAGetStencil*", "DMDAGetBoundaryType", "DMDAGetFieldName*", "DMDAGetCoordinateName",
      "DMDAGetOverlap", "DMDAGetInterpolationType", "DMDAGetRefinementFactor", "DMDAGetOwnershipRanges",
      "DMDAGetNeighbors", "DMDAGetScatter", "DMGetDimension", "DMGetCoordinateDim", "DMGetApplicationContext",
      "DMGetType", "DMGetVecType", "DMGetPeriodicity", "DMGetCoarsenLevel", "DMGetRefineLevel", "DMGetCoarseDM",
      "DMGetFineDM", "DMGetNumFields", "DMGetOutputSequenceNumber", "DMTSGet*"});
  // clang-format on
}

/// The other kinds of DM refuse a DMDA by themselves, and a function that makes one from nothing takes none.
bool takesVecOrDmda(const std::string &name) {
  return matches(name, {"Vec[A-Z]*", "DM[A-Z]*"}) &&
         !matches(name,
                  {"*_*", "VecCreate", "VecCreate[!L]*", "DMDACreate?d", "VecTagger*", "DMPlex*", "DMSwarm*", "DMStag*",
                   "DMNetwork*", "DMForest*", "DMLabel*", "DMField*", "DMComposite*", "DMShell*", "DMInterpolation*"});
}

/// These take two Vecs after their object, and carry values from any point of the one to any point of the other.
bool appliesOperator(const std::string &name) {
  return matches(name, {"VecScatterBegin", "MatMult", "MatMultAdd", "MatMultTranspose", "MatMultTransposeAdd",
                        "MatSolve", "MatSolveAdd", "MatSolveTranspose", "MatInterpolate", "MatRestrict", "PCApply",
                        "KSPSolve", "KSPSolveTranspose", "SNESSolve"});
}

/// Returns the functions to watch, by their names in C and in Fortran.
const std::map<std::string, std::string, std::less<>> &watchedFunctions() {
  static const auto functions = [] {
    std::map<std::string, std::string, std::less<>> names;
    std::set<const void *> read; // PETSc may be one library or several.
    for (const char *member : {"VecCreate", "MatCreate", "DMCreate", "KSPCreate", "SNESCreate"}) {
      const LoadedObject library = LoadedObject::holding(definitionOf(member));
      if (!read.insert(library.end()).second) continue;
      const auto exports = library.exportedFunctions();
      for (const LoadedObject::Export &exported : exports) {
        std::string name = exported.name;
        if (!appliesOperator(name) && (!takesVecOrDmda(name) || isImitated(name))) continue;
        names[name] = name;
        std::transform(name.begin(), name.end(), name.begin(),
                       [](unsigned char letter) { return std::tolower(letter); });
        names[name + '_'] = exported.name;
      }
      // The members of a generic interface in Fortran are numbered.
      for (const LoadedObject::Export &exported : exports) {
        const std::string_view name = exported.name;
        if (name.size() < 3 || name.back() != '_' || !std::isdigit(name[name.size() - 2])) continue;
        const auto generic = names.find(std::string(name.substr(0, name.find_last_not_of("0123456789_") + 1)) + '_');
        if (generic != names.end()) names.emplace(name, generic->second);
      }
    }
    return names;
  }();
  return functions;
}

Call::Word make(const std::string &name, const Call &call, bool from_fortran, bool applies) {
  Trial *const trial = Trial::underway();
  if (!trial) return call.make();
  const auto isBox = [&](int place) {
    const auto *const argument = call.argument<const void *const *>(place);
    return Mask::shapes(from_fortran && argument ? *argument : argument);
  };
  if (applies ? isBox(1) || isBox(2) : isBox(0)) {
    if (trial->reductions && trial->reductions->admitsAnother() && isReduction(name + "()")) return call.make();
    const Finding finding(applies ? Fault::OwnExchange : Fault::Unimitated, 0, (name + "()").c_str());
    if (!trial->refuse(finding)) return PETSC_ERR_SUP;
    if (!applies && !matches(name, {"Vec*", "*Get*", "*Restore*"})) trial->abandon("it changes its DMDA");
    return call.make();
  }

  // Messages that were held back have left this function with a result that only one rank has had a part in.
  const int held_back = trial->messages.held_back;
  const Call::Word error = call.make();
  const bool made_up = trial->messages.held_back > held_back && !matches(name, {"*Begin"}) && !isPetscs(call.caller);
  return made_up && !trial->refuse({}) ? Call::Word{PETSC_ERR_SUP} : error;
}

} // namespace

Call::Word makePetscCall(const std::string &name, const Call &call) { return make(name, call, false, false); }

bool watchPetscCalls(const LoadedObject &object, Redirections &redirections) {
  for (const char *imported : object.importedNames()) {
    const auto found = watchedFunctions().find(std::string_view(imported));
    if (found == watchedFunctions().end() || redirections.count(imported)) continue;
    const auto &[symbol, name] = *found;
    void *const function = definitionOf(symbol.c_str());
    if (!function) continue;
    const bool from_fortran = symbol != name, applies = appliesOperator(name);
    void *const entry =
        relay(function, [=, &name = name](Call &call) { return make(name, call, from_fortran, applies); });
    if (!entry) return false;
    redirections[symbol] = {function, entry};
  }
  return true;
}

} // namespace tsswept
