#include "callback/mpi_rules.hpp"

#include "system/patterns.hpp"
#include <cctype>
#include <initializer_list>
#include <map>

namespace tsswept {
namespace {

bool isLocal(const std::string &name) {
  const bool waits_all_the_same = matches(name, {"Get_accumulate", "Request_get_status*"});
  // clang-format off
  return !waits_all_the_same && matches(name, {
      // These work on objects that belong to one process.
      "Type_*", "Group_*", "Info_*", "Op_*", "Status_*", "T_*", "Abi_*", "Aint_*", "Address", "Pack*", "Unpack*",
      "Alloc_mem", "Free_mem", "Reduce_local", "Test_cancelled", "*[eE]rror_*", "*[eE]rrhandler*",
      "*_c2f", "*_f2c", "*_toint", "*_fromint", "*_attr", "Attr_*", "*[kK]eyval*", "*_set_name",
      // These only ask.
      "Get_*", "*_get", "*_get_*", "*[qQ]uery*", "Initialized", "Finalized", "Is_thread_main", "Wtime", "Wtick",
      "Pcontrol", "Comm_rank", "Comm_size", "Comm_compare", "Comm_group", "Comm_remote_*", "Comm_test_*", "Topo_test",
      "Dims_create", "Cart_coords", "Cart_rank", "Cart_shift", "*_map", "*_neighbors", "*_neighbors_count",
      // These prepare a message without starting it, or reach memory or a file without the other ranks.
      "Send_init", "[BRS]send_init", "Recv_init", "Win_sync", "File_seek", "File_read", "File_read_at", "File_write",
      "File_write_at"});
  // clang-format on
}

struct Known {
  MpiRule::Treatment treatment;
  int comm;
};

/// An entry also serves the large-count form of its call, and the nonblocking one, which is never refused.
const Known *findKnown(const std::string &name) {
  constexpr auto End = MpiRule::End, Alone = MpiRule::Alone, Skip = MpiRule::Skip, Refuse = MpiRule::Refuse;
  // clang-format off
  static const std::map<std::string, Known> known{
      {"Allreduce", {Alone, 5}}, {"Scan", {Alone, 5}}, {"Exscan", {Alone, 5}}, {"Allgather", {Alone, 6}},
      {"Barrier", {Skip, 0}}, {"Bcast", {Skip, 4}}, {"Reduce", {Skip, 6}},
      {"Gather", {Refuse, 7}}, {"Gatherv", {Refuse, 8}}, {"Scatter", {Refuse, 7}}, {"Scatterv", {Refuse, 8}},
      {"Allgatherv", {Refuse, 7}}, {"Alltoall", {Refuse, 6}}, {"Alltoallv", {Refuse, 8}}, {"Alltoallw", {Refuse, 8}},
      {"Reduce_scatter", {Refuse, 5}}, {"Reduce_scatter_block", {Refuse, 5}},
      {"Neighbor_allgather", {Refuse, 6}}, {"Neighbor_allgatherv", {Refuse, 7}}, {"Neighbor_alltoall", {Refuse, 6}},
      {"Neighbor_alltoallv", {Refuse, 8}}, {"Neighbor_alltoallw", {Refuse, 8}},
      {"Send", {Skip, 5}}, {"Ssend", {Skip, 5}}, {"Bsend", {Skip, 5}}, {"Rsend", {Skip, 5}},
      {"Recv", {Refuse, 5}}, {"Sendrecv", {Refuse, 10}}, {"Sendrecv_replace", {Refuse, 7}},
      {"Start", {Skip, -1}}, {"Startall", {Skip, -1}},
      // A caller that ignored the failure of these would go on with a handle or a flag that means nothing.
      {"Probe", {End, 2}}, {"Iprobe", {End, 2}}, {"Comm_dup", {End, 0}}, {"Comm_split", {End, 0}},
      {"Comm_split_type", {End, 0}}, {"Comm_create", {End, 0}}, {"Comm_free", {End, 0}},
      {"File_open", {End, 0}}, {"File_close", {End, 0}}};
  // clang-format on
  const auto found = known.find(name);
  return found == known.end() ? nullptr : &found->second;
}

} // namespace

std::optional<MpiRule> ruleFor(std::string function) {
  if (matches(function, {"PMPI*"})) function.erase(0, 1); // Fortran bindings and profilers call these names.
  if (!matches(function, {"MPI_[A-Z]*[a-z]*", "MPIX_[A-Z]*[a-z]*"})) return {};
  if (matches(function, {"*_c"})) function.resize(function.size() - 2);
  const std::string name = function.substr(function.find('_') + 1);
  if (isLocal(name)) return {};

  MpiRule rule{function + "()"};
  rule.collective = !matches(name, {"*[sS]end*", "*[rR]ecv*", "*[pP]robe", "*[nN]eighbor*", "Start*", "Wait*", "Test*",
                                    "Request*", "Cancel", "*[pP]ut", "*[gG]et", "*[aA]ccumulate", "Win_*lock*"});
  if (function.rfind("MPIX", 0) == 0) return rule;
  rule.many_requests = matches(name, {"Waitall", "Testall"});
  rule.picks_requests = matches(name, {"Waitany", "Testany", "Waitsome", "Testsome"});
  rule.handle = name == "Comm_free"    ? MpiRule::CommAddress
                : name == "File_close" ? MpiRule::FileAddress
                                       : MpiRule::Comm;
  const std::string blocking = name[0] == 'I' ? static_cast<char>(std::toupper(name[1])) + name.substr(2) : "";
  if (name == "Wait" || name == "Test" || rule.many_requests || rule.picks_requests) {
    rule.treatment = MpiRule::Wait;
    rule.many_requests = rule.many_requests || rule.picks_requests;
  } else if (name == "Request_free") {
    rule.treatment = MpiRule::Free;
  } else if (const Known *known = findKnown(name)) {
    rule.treatment = known->treatment;
    rule.comm = known->comm;
  } else if (const Known *twin = findKnown(blocking)) {
    rule.treatment = twin->treatment == MpiRule::Alone ? MpiRule::Alone : MpiRule::Skip;
    rule.comm = twin->comm;
    rule.starts_request = true;
  }
  return rule;
}

} // namespace tsswept
