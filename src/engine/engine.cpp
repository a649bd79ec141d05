#include "engine/engine.hpp"

#include "petsc/events.hpp"

namespace tsswept {

Engine::Engine(Partition partition, Index extension, Index width, Storage storage)
    : _partition(std::move(partition)), _extension(extension), _width(width),
      _storage(storage), _buffers{newField(width), newField(width)}, _values{{{_buffers[0].view()},
                                                                              {_buffers[1].view()}}} {}

PetscErrorCode Engine::connect(MPI_Comm comm) {
  _wire.comm = comm;
  PetscCall(PetscCommGetNewTag(comm, &_wire.panel_tag));
  return PetscCommGetNewTag(comm, &_wire.digest_tag);
}

Engine::Program &Engine::program(const Choice &choice, const Kernel &kernel) {
  const auto key =
      std::make_tuple(choice.schedule, choice.depth, choice.tiling.size, choice.tiling.overlap, choice.rule);
  if (const auto known = _programs.find(key); known != _programs.end()) return known->second;
  Program program{makePlan(_partition, choice), {}};
  for (const Phase &phase : program.plan.phases)
    program.transfers.emplace_back(phase.exchange, _partition, _wire, kernel.mostScalarsSent(),
                                   kernel.mostScalarsSent());
  return _programs.emplace(key, std::move(program)).first->second;
}

bool Engine::perform(const Task &task, Kernel &kernel) {
  if (task.level > _horizon) return true;
  work.points += task.box.volume();
  work.calls++;
  return kernel.advance(task);
}

void Engine::stamp(const PanelExchange &transfer) const {
  for (const PanelExchange::Note &note : transfer.notesOut()) note.words[0] = static_cast<PetscReal>(_horizon);
}

void Engine::heed(const PanelExchange &transfer) {
  for (const PanelExchange::Note &note : transfer.notesIn()) haltAfter(static_cast<Index>(note.words[0]));
}

Engine::Sequence Engine::sequenceFor(Index levels, const Choice &choice, const Kernel &kernel) {
  Sequence sequence;
  for (Index left = levels; left > 0;) {
    const bool swept = choice.schedule == Schedule::Swept && left > 1;
    const auto depth = static_cast<int>(std::min<Index>(choice.depth, swept ? left / 2 : left));
    Program &next = program({swept ? Schedule::Swept : Schedule::Halo, depth, choice.tiling, choice.rule}, kernel);
    sequence.emplace_back(&next, left / next.plan.levels);
    left %= next.plan.levels;
  }
  return sequence;
}

std::vector<Box> Engine::stripsOfRun(Index levels, const Choice &choice, const Kernel &kernel) {
  std::vector<const Plan *> plans;
  for (const auto &entry : sequenceFor(levels, choice, kernel)) plans.push_back(&entry.first->plan);
  return strips(_partition, plans);
}

PetscErrorCode Engine::run(Index done, Index levels, const Choice &choice, Kernel &kernel) {
  // All planning comes first, so that running out of memory leaves no message in flight.
  const Sequence sequence = sequenceFor(levels, choice, kernel);
  for (const auto &[next, repeats] : sequence)
    for (Index repeat = 0, length = next->plan.levels; repeat < repeats; repeat++, done += length)
      PetscCall(play(*next, done, repeat > 0 && length % 2 == 0 && kernel.alike(done - length, done), kernel));
  for (const auto &entry : sequence)
    for (PanelExchange &transfer : entry.first->transfers) PetscCall(transfer.drain());
  work.levels += levels;
  return PETSC_SUCCESS;
}

/// With `as_before`, the panels come from and go to the same arrays as in the last play.
PetscErrorCode Engine::play(Program &program, Index levels_done, bool as_before, Kernel &kernel) {
  const Plan &plan = program.plan;
  const auto arraysOf = [&](const Span &span) -> const std::vector<View> & {
    return span.content == Span::Content::Values ? kernel.values(levels_done + span.level, _values[span.level % 2])
                                                 : kernel.state(levels_done + span.level);
  };
  const SpanArrays arrays_of = std::cref(arraysOf); // by reference, which std::function holds without allocating
  const SpanArrays panel_arrays = as_before ? SpanArrays{} : arrays_of;
  const Box home = _partition.home();
  const auto evaluate = [&](const std::vector<Evaluation> &evaluations) {
    for (const auto &[level, box, repeated] : evaluations) {
      const Box share = repeated ? Box{} : plan.schedule == Schedule::Halo ? box & home : box;
      if (!perform({levels_done + level, box, share, _values[1 - level % 2][0], _values[level % 2][0]}, kernel))
        haltAfter(void_horizon);
    }
  };

  for (PanelExchange &transfer : program.transfers)
    if (!transfer.idle()) PetscCall(transfer.expect(panel_arrays));
  for (std::size_t p = 0; p < plan.phases.size(); p++) {
    PanelExchange &transfer = program.transfers[p];
    evaluate(plan.phases[p].before);
    const Exchange &spared = plan.phases[p].spared;
    if (!spared.sends.empty() || !spared.receives.empty()) kernel.spare(spared, levels_done, arrays_of);
    if (!transfer.idle()) {
      PetscCall(transfer.drain());
      stamp(transfer);
      PetscCall(transfer.send(panel_arrays, work.schedule));
    }
    evaluate(plan.phases[p].during);
    if (transfer.idle()) continue;
    const Logged logged(Event::Wait);
    PetscCall(transfer.receive());
    heed(transfer);
  }
  if (plan.levels % 2) swapBuffers();
  return PETSC_SUCCESS;
}

PetscErrorCode Engine::exchange(PanelExchange &transfer, const SpanArrays &arrays_of, Traffic &traffic,
                                const Meanwhile &meanwhile) {
  stamp(transfer);
  PetscCall(transfer.exchange(arrays_of, traffic, meanwhile));
  heed(transfer);
  return PETSC_SUCCESS;
}

PetscErrorCode Engine::exchange(const Exchange &planned, const std::vector<View> &arrays, const Meanwhile &meanwhile) {
  Index scalars = 0;
  for (const View &array : arrays) scalars += array.width;
  PanelExchange transfer(planned, _partition, _wire, scalars, 0);
  const SpanArrays arrays_of = [&](const Span &) -> const std::vector<View> & { return arrays; };
  return exchange(transfer, arrays_of, work.deliveries, meanwhile);
}

PetscErrorCode Engine::deliver(const std::vector<Parcel> &parcels, const Meanwhile &meanwhile) {
  std::vector<Whereabouts> whereabouts;
  whereabouts.reserve(parcels.size());
  for (const Parcel &parcel : parcels) whereabouts.push_back(parcel.whereabouts);
  std::vector<View> one(1);
  const SpanArrays arrays_of = [&](const Span &span) -> const std::vector<View> & {
    one[0] = parcels[span.level].array;
    return one;
  };
  PanelExchange transfer(delivery(_partition, whereabouts), _partition, _wire, _width, 0);
  return exchange(transfer, arrays_of, work.deliveries, meanwhile);
}

PetscErrorCode Engine::reduce(std::vector<std::uint64_t> &words, MPI_Op op) {
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, words.data(), static_cast<int>(words.size()), MPI_UINT64_T, op, _wire.comm));
  work.reductions++;
  return PETSC_SUCCESS;
}

PetscErrorCode Engine::agreeOnHorizon() {
  std::vector<std::uint64_t> lowest{static_cast<std::uint64_t>(_horizon - void_horizon)};
  PetscCall(reduce(lowest, MPI_MIN));
  _horizon = static_cast<Index>(lowest[0]) + void_horizon;
  return PETSC_SUCCESS;
}

PetscErrorCode Engine::compare(const std::vector<std::size_t> &counts, std::vector<bool> &same) {
  std::vector<std::uint64_t> words;
  for (const std::size_t count : counts) words.insert(words.end(), {count, UINT32_MAX - count});
  PetscCall(reduce(words, MPI_MAX));
  same.clear();
  for (std::size_t c = 0; c < counts.size(); c++) same.push_back(words[2 * c] + words[2 * c + 1] == UINT32_MAX);
  return PETSC_SUCCESS;
}

} // namespace tsswept
