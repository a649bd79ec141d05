#include "petsc/petsc_stepper.hpp"

#include "petsc/attached.hpp"
#include "petsc/guarded.hpp"
#include "petsc/interposed.hpp"
#include "petsc/registration.hpp"
#include "petsc/stand_in.hpp"
#include "system/scoped.hpp"

#include <petsc/private/tsimpl.h>

#include <algorithm>
#include <sstream>

namespace tsswept {
namespace {

using Operation = PetscErrorCode (*)(TS);
constexpr std::array<const char *, 3> type_names{TSRK, TSSSP, TSEULER};
std::array<Operation, 3> creators{}, destroyers{};
constexpr const char *note_key = "TSSweptMethodNote";

enum Setter { rk_type, ssp_type, ssp_stages };
constexpr std::array<const char *, 3> setter_names{"TSRKSetType_C", "TSSSPSetType_C", "TSSSPSetNumStages_C"};

template <TSSweptMethod family, Setter which, class Argument> PetscErrorCode forwardSetter(TS ts, Argument argument) {
  return guarded([&] { return attachedTo<PetscStepper>(ts)->callSetter(family, which, argument); });
}

PetscErrorCode describe(TS ts, TSSweptMethod family, PetscStepper::Description &method) {
  const char *name = "";
  method = {};
  if (family == TS_SWEPT_METHOD_RK) {
    const PetscReal *b = nullptr, *interpolation = nullptr;
    PetscInt degree = 0;
    PetscBool reuses = PETSC_FALSE;
    PetscCall(TSRKGetType(ts, &name));
    PetscCall(TSRKGetOrder(ts, &method.order));
    PetscCall(TSRKGetTableau(ts, &method.stages, nullptr, &b, nullptr, nullptr, &degree, &interpolation, &reuses));
    method.reuses_last_slope = reuses;
    method.linear_interpolation = degree == 1 && std::equal(b, b + method.stages, interpolation);
  } else if (family == TS_SWEPT_METHOD_SSP) {
    PetscCall(TSSSPGetType(ts, &name));
    PetscCall(TSSSPGetNumStages(ts, &method.stages));
  } else if (isStabilised(family)) {
    method.order = 3;
  }
  method.name = name;
  return PETSC_SUCCESS;
}

/// The note is the name of an empty container: the family, the stages, and the name within the family.
template <TSSweptMethod family> PetscErrorCode destroyWithNote(TS ts) {
  if (asObject(ts)->refct > 0) { // the TS lives on, under another type
    PetscCall(guarded([&] {
      PetscStepper::Description method;
      Owned<PetscContainer> note;
      PetscCall(describe(ts, family, method));
      const std::string text = std::to_string(family) + " " + std::to_string(method.stages) + " " + method.name;
      PetscCall(PetscContainerCreate(PETSC_COMM_SELF, note.out()));
      PetscCall(PetscObjectSetName(asObject(note.get()), text.c_str()));
      return PetscObjectCompose(asObject(ts), note_key, asObject(note.get()));
    }));
  }
  return destroyers[family](ts);
}

template <TSSweptMethod family> PetscErrorCode createWithNote(TS ts) {
  PetscCall(creators[family](ts));
  destroyers[family] = std::exchange(ts->ops->destroy, destroyWithNote<family>);
  return PETSC_SUCCESS;
}

} // namespace

PetscStepper::PetscStepper(TS ts, const TypeOperations &ours)
    : _ts(ts), _ours(ours), _operations(std::make_unique<_TSOps>()) {}

PetscStepper::~PetscStepper() = default;

TypeOperations PetscStepper::operations() const {
  const _TSOps &own = *_operations;
  return {own.setfromoptions, own.setup, own.step,        own.rollback,     own.reset,
          own.destroy,        own.view,  own.interpolate, own.evaluatestep, own.getstages};
}

/// Adjoints and sensitivities are PETSc's own, and need its work Vecs.
template <auto operation> PetscErrorCode PetscStepper::handOver(TS ts) {
  PetscStepper &self = *attachedTo<PetscStepper>(ts);
  PetscCall(self.setUp());
  return (*self._operations.*operation)(ts);
}

void PetscStepper::overrideOperations() {
  _TSOps &table = *_ts->ops;
  table.setfromoptions = _ours.set_from_options;
  table.setup = _ours.set_up;
  table.step = _ours.step;
  table.rollback = _ours.roll_back;
  table.reset = _ours.reset;
  table.destroy = _ours.destroy;
  table.view = _ours.view;
  table.interpolate = _ours.interpolate;
  if (table.evaluatestep) table.evaluatestep = _ours.evaluate_step;
  if (table.getstages) table.getstages = _ours.get_stages;
  if (table.adjointsetup) table.adjointsetup = handOver<&_TSOps::adjointsetup>;
  if (table.forwardsetup) table.forwardsetup = handOver<&_TSOps::forwardsetup>;
}

PetscErrorCode PetscStepper::registerNotes() {
  const std::array<Operation, 3> wrappers{createWithNote<TS_SWEPT_METHOD_RK>, createWithNote<TS_SWEPT_METHOD_SSP>,
                                          createWithNote<TS_SWEPT_METHOD_EULER>};
  PetscCall(TSInitializePackage());
  for (std::size_t family = 0; family < wrappers.size(); family++) {
    Operation registered = nullptr;
    PetscCall(PetscFunctionListFind(TSList, type_names[family], &registered));
    if (registered == wrappers[family]) continue;
    creators[family] = registered;
    PetscCall(TSRegister(type_names[family], wrappers[family]));
  }
  return PETSC_SUCCESS;
}

void PetscStepper::askForNote(TS ts) {
  const std::array<Operation, 3> wrappers{destroyWithNote<TS_SWEPT_METHOD_RK>, destroyWithNote<TS_SWEPT_METHOD_SSP>,
                                          destroyWithNote<TS_SWEPT_METHOD_EULER>};
  const char *const type = asObject(ts)->type_name;
  for (std::size_t family = 0; type && family < wrappers.size(); family++)
    if (std::string_view(type) == type_names[family] && ts->ops->destroy != wrappers[family])
      destroyers[family] = std::exchange(ts->ops->destroy, wrappers[family]);
}

PetscErrorCode PetscStepper::create(TSSweptMethod default_family) {
  PetscObject note = nullptr;
  PetscCall(attach(_ts, this));
  PetscCall(PetscObjectQuery(asObject(_ts), note_key, &note));
  if (!note) return become(default_family);
  _named = true;
  int family = 0;
  PetscInt stages = 0;
  std::string name;
  std::istringstream text(note->name);
  std::getline(text >> family >> stages >> std::ws, name);
  PetscCall(PetscObjectCompose(asObject(_ts), note_key, nullptr));
  PetscCall(become(static_cast<TSSweptMethod>(family)));
  if (family == TS_SWEPT_METHOD_RK) PetscCall(TSRKSetType(_ts, name.c_str()));
  if (family != TS_SWEPT_METHOD_SSP) return PETSC_SUCCESS;
  PetscCall(TSSSPSetType(_ts, name.c_str()));
  return TSSSPSetNumStages(_ts, stages);
}

PetscErrorCode PetscStepper::become(TSSweptMethod family) {
  PetscCall(destroy());
  *_ts->ops = {};
  _ts->default_adapt_type = TSADAPTNONE;
  PetscCall(creators[isStabilised(family) ? TS_SWEPT_METHOD_EULER : family](_ts));
  if (isStabilised(family)) _ts->default_adapt_type = TSADAPTBASIC;
  _family = family;
  *_operations = *_ts->ops;
  overrideOperations();

  const PetscObject object = asObject(_ts);
  for (std::size_t s = 0; s < _setters.size(); s++)
    PetscCall(PetscObjectQueryFunction(object, setter_names[s], &_setters[s]));
  const auto set_rk_type = forwardSetter<TS_SWEPT_METHOD_RK, rk_type, const char *>;
  const auto set_ssp_type = forwardSetter<TS_SWEPT_METHOD_SSP, ssp_type, const char *>;
  const auto set_ssp_stages = forwardSetter<TS_SWEPT_METHOD_SSP, ssp_stages, PetscInt>;
  PetscCall(PetscObjectComposeFunction(object, setter_names[rk_type], set_rk_type));
  PetscCall(PetscObjectComposeFunction(object, setter_names[ssp_type], set_ssp_type));
  PetscCall(PetscObjectComposeFunction(object, setter_names[ssp_stages], set_ssp_stages));
  _revision++;
  return describe(_ts, _family, _description);
}

PetscErrorCode PetscStepper::destroy() {
  _set_up = false;
  if (const Operation destroy_base = std::exchange(_operations->destroy, nullptr)) PetscCall(destroy_base(_ts));
  for (const char *name : setter_names) PetscCall(PetscObjectComposeFunction(asObject(_ts), name, nullptr));
  return PETSC_SUCCESS;
}

PetscErrorCode PetscStepper::setFamily(TSSweptMethod family) {
  _named = _pinned = true;
  return family == _family ? PETSC_SUCCESS : become(family);
}

template <class Argument> PetscErrorCode PetscStepper::callSetter(TSSweptMethod family, int which, Argument argument) {
  _named = true;
  if (family != _family && _pinned) return PETSC_SUCCESS;
  if (family != _family) PetscCall(become(family));
  {
    const Scoped as_in_petsc(_ts->setupcalled, static_cast<decltype(_ts->setupcalled)>(_set_up));
    PetscCall(reinterpret_cast<PetscErrorCode (*)(TS, Argument)>(_setters[which])(_ts, argument));
  }
  return methodMayHaveChanged();
}

PetscErrorCode PetscStepper::setFromOptions(OptionItems PetscOptionsObject) {
  if (_operations->setfromoptions) PetscCall(_operations->setfromoptions(_ts, PetscOptionsObject));
  return methodMayHaveChanged();
}

PetscErrorCode PetscStepper::methodMayHaveChanged() {
  const Description old = _description;
  PetscCall(describe(_ts, _family, _description));
  if (old.name != _description.name || old.stages != _description.stages) _revision++;
  return PETSC_SUCCESS;
}

/// A multirate method replaces some operations only now.
PetscErrorCode PetscStepper::setUp() {
  if (std::exchange(_set_up, true)) return PETSC_SUCCESS;
  const Scoped operations(*_ts->ops, *_operations);
  PetscCall(_operations->setup(_ts));
  *_operations = *_ts->ops;
  return PETSC_SUCCESS;
}

PetscErrorCode PetscStepper::step(Vec first_slope) {
  PetscCall(setUp());
  if (!first_slope) return _operations->step(_ts);
  // TSRK offers no way to set its first slope but through the right-hand side, which it calls after a restart. The
  // adaptor must not see that restart, and an attempt after a rejection reuses the slope too.
  const PetscBool restarts = std::exchange(_ts->steprestart, PETSC_TRUE);
  const bool reused = _description.reuses_last_slope && !restarts && !_ts->steprollback;
  Vec first = nullptr;
  const Interposed given(_ts, [&](PetscReal, Vec slope, const Interposed::Call &call) {
    if (first && !(reused && slope == first)) return call();
    _ts->steprestart = restarts;
    return copyValues(first_slope, first = slope);
  });
  return _operations->step(_ts);
}

PetscErrorCode PetscStepper::reset() {
  _set_up = false;
  return _operations->reset ? _operations->reset(_ts) : PETSC_SUCCESS;
}

PetscErrorCode PetscStepper::redo(const Clock &start, Vec state, Vec first_slope) {
  Owned<TSAdapt> fixed;
  PetscCall(setUp());
  PetscCall(TSAdaptCreate(commOf(_ts), fixed.out()));
  PetscCall(TSAdaptSetType(fixed, TSADAPTNONE));
  const Scoped dt(_ts->time_step, start.dt), time(_ts->ptime, start.time);
  const Scoped previous(_ts->ptime_prev, start.previous);
  const Scoped step(_ts->steps, start.step), evaluations(_ts->rhsfuncs, _ts->rhsfuncs);
  const Scoped solution(_ts->vec_sol, state);
  const Scoped adaptor(_ts->adapt, fixed.get());
  const Scoped final_time(_ts->exact_final_time, TS_EXACTFINALTIME_STEPOVER);
  const Scoped reason(_ts->reason, TS_CONVERGED_ITERATING);
  const Scoped restart(_ts->steprestart, PETSC_TRUE);
  const Scoped hook(_ts->prestage, nullptr);
  const Scoped operations(*_ts->ops, *_operations);
  return this->step(first_slope);
}

} // namespace tsswept
