// Carries out one planned exchange, as often as needed.
#pragma once

#include "engine/field.hpp"
#include "petsc/compat.hpp"
#include "plan/plan.hpp"

#include <functional>

namespace tsswept {

/// The arrays whose values a span stands for. Both ends of a message must name as many, and as wide.
using SpanArrays = std::function<const std::vector<View> &(const Span &)>;

/// What to do while messages travel, so that its own waiting costs no further latency. May be empty.
using Meanwhile = std::function<PetscErrorCode()>;

struct Traffic {
  PetscInt64 exchanges = 0, messages = 0, bytes = 0;

  void operator+=(const Traffic &more) {
    exchanges += more.exchanges;
    messages += more.messages;
    bytes += more.bytes;
  }
};

/// Panels travel in pieces that MPI sends at once, without asking the receiver first. That also keeps counts within an
/// int.
struct Wire {
  /// Just below Open MPI's eager limits. Above the first, TCP takes three trips instead of one.
  static constexpr Index network_piece = Index{63} * 1024, shared_memory_piece = 4000;

  MPI_Comm comm = MPI_COMM_NULL;
  PetscMPIInt panel_tag = 0, digest_tag = 0;
  Index piece_bytes = network_piece; ///< It is the same on all ranks.
};

/// All panels have one tag. MPI keeps their order between two ranks, so they match as long as all ranks
/// call expect() and send() for their exchanges in the same order.
class PanelExchange {
public:
  /// The arrays have at most `values_width` scalars per point in a span of values, and `state_width` in one of state.
  /// Each panel also takes along a note of `note_size` reals.
  PanelExchange(const Exchange &exchange, const Partition &partition, const Wire &wire, Index values_width,
                Index state_width, Index note_size = 1);
  PanelExchange(PanelExchange &&) = default;

  struct Note {
    Extents offset;
    int peer;
    PetscReal *words;
  };
  /// To be written before send(), and to be read after receive().
  const std::vector<Note> &notesOut() const { return _notes_out; }
  const std::vector<Note> &notesIn() const { return _notes_in; }

  bool idle() const { return _outgoing.empty() && _incoming.empty(); }

  /// The first names the arrays that receive() will write to. If `arrays_of` is empty, they are those of the last time.
  PetscErrorCode expect(const SpanArrays &arrays_of);
  PetscErrorCode send(const SpanArrays &arrays_of, Traffic &traffic);
  PetscErrorCode receive();
  /// Waits until the send buffers are free, as they must be before the next notes are written and before destruction.
  PetscErrorCode drain();

  /// All of the above.
  PetscErrorCode exchange(const SpanArrays &arrays_of, Traffic &traffic, const Meanwhile &meanwhile);

private:
  /// All spans to or from one rank, even if it is several neighbours.
  struct Route {
    int peer;
    std::vector<Span> spans;
    std::unique_ptr<PetscScalar[]> buffer;
    Index notes = 0; ///< The notes take this many scalars at the start of the buffer.
    Patches patches{};
  };

  MPI_Comm _comm;
  PetscMPIInt _tag;
  Index _piece_size;
  std::vector<Route> _outgoing, _incoming;
  std::vector<Note> _notes_out, _notes_in;
  std::vector<MPI_Request> _sends, _receives;
};

} // namespace tsswept
