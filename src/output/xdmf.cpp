#include "output/xdmf.hpp"

#include "output/files.hpp"
#include "output/paths.hpp"

#include <fcntl.h>

#include <filesystem>
#include <iomanip>
#include <limits>
#include <sstream>

namespace fs = std::filesystem;

namespace tsswept {
namespace {

constexpr bool is_complex = reals_per_scalar == 2;

constexpr std::string_view header = R"(<?xml version="1.0"?>
<Xdmf Version="2.0">
<Domain>
<Grid Name="series" GridType="Collection" CollectionType="Temporal">
)";
constexpr std::string_view footer = "</Grid>\n</Domain>\n</Xdmf>\n";

/// Decodes the character at `at` and moves past it. A byte that starts no character of XML in UTF-8 counts as Latin-1.
char32_t takeCharacter(const std::string &text, std::size_t &at) {
  const auto lead = static_cast<unsigned char>(text[at++]);
  const std::size_t more = lead >= 0xF0 ? 3 : lead >= 0xE0 ? 2 : lead >= 0xC0 ? 1 : 0;
  if (more == 0 || lead > 0xF4 || at + more > text.size()) return lead;
  char32_t code = lead & (0x3F >> more);
  for (std::size_t i = 0; i < more; ++i) {
    if ((text[at + i] & 0xC0) != 0x80) return lead;
    code = code << 6 | (text[at + i] & 0x3F);
  }
  if (code < 0x80 || (code >= 0xD800 && code < 0xE000) || code == 0xFFFE || code == 0xFFFF || code > 0x10FFFF)
    return lead;
  at += more;
  return code;
}

std::string escape(const std::string &text) {
  std::string escaped;
  for (std::size_t at = 0; at < text.size();) {
    const char32_t code = takeCharacter(text, at);
    if (code > '~' || code == '&' || code == '<' || code == '>' || code == '"')
      escaped += "&#" + std::to_string(code) + ";";
    else escaped += static_cast<char>(code);
  }
  return escaped;
}

std::string join(const Dimensions &numbers) {
  std::string text;
  for (const std::int64_t number : numbers) text += (text.empty() ? "" : " ") + std::to_string(number);
  return text;
}

/// Returns a stream that spells numbers the same in any locale, and loses no digit.
std::ostringstream plainStream() {
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  stream.precision(std::numeric_limits<double>::max_digits10);
  return stream;
}

Dimensions threeExtentsOf(const GridShape &shape) { return {shape.points.rbegin(), shape.points.rend()}; }

/// Returns a name in the folder of the series by which XDMF readers can open it, and makes that a link if need be.
std::string providePlainName(const fs::path &series) {
  std::ostringstream name = plainStream();
  for (const unsigned char letter : series.filename().string()) {
    if (isPlainLetter(letter) && (letter != ' ' || name.tellp() > 0)) name << letter;
    else name << '%' << std::hex << std::uppercase << std::setw(2) << std::setfill('0') << int{letter};
  }
  const fs::path link = series.parent_path() / name.str();
  if (isSameFile(link, series)) return name.str();
  std::error_code error;
  fs::create_symlink(series.filename(), link, error);
  if (!error) return name.str();
  throw std::runtime_error("ParaView needs the link '" + link.string() + "' to the series: " + error.message() +
                           ". Give -ts_swept_series a name in ASCII, without ':' and '|'");
}

} // namespace

/// Builds up a block of a dataset, one direction at a time.
struct XdmfIndex::Selection {
  Dimensions extents, start, count;

  void takeAll(const Dimensions &sizes) {
    for (const std::int64_t size : sizes) take(0, size, size);
  }
  void take(std::int64_t first, std::int64_t length, std::int64_t size) {
    start.push_back(first);
    count.push_back(length);
    extents.push_back(size);
  }
};

std::string XdmfIndex::pathFor(const std::string &series_path) {
  fs::path path = series_path;
  if (path.extension() == ".h5" || path.extension() == ".hdf5") path.replace_extension();
  return path.string() + ".xmf";
}

void XdmfIndex::create(const std::string &series_path, const SeriesLayout &layout, const std::vector<double> &times) {
  *this = {};
  _path = pathFor(series_path);
  _series_name = providePlainName(series_path);
  _layout = layout;
  std::string text(header);
  for (const double time : times) text += nextFrame(time);
  _footer_offset = text.size();
  text += footer;
  const Replacement replacement(_path);
  const File file(replacement.temporary(), O_WRONLY | O_CREAT | O_TRUNC);
  file.write(0, text.data(), text.size());
  file.confirmWrites();
  replacement.install();
}

// Blanks after the footer are allowed. They claim the room first, so that a full disk cannot cut the frame short.
void XdmfIndex::append(double time) {
  const std::string frame = nextFrame(time), blanks(frame.size(), ' '), text = frame + std::string(footer);
  const File file(_path, O_WRONLY);
  file.write(_footer_offset + footer.size(), blanks.data(), blanks.size());
  file.write(_footer_offset, text.data(), text.size());
  file.confirmWrites();
  _footer_offset += frame.size();
}

/// Readers find a frame by its time. So where the times start again, they are shifted to follow the earlier ones.
double XdmfIndex::shownTime(double time) {
  if (_frames > 0 && time + _shift <= _last_shown) _shift = _last_shown + _last_gap - time;
  else if (_frames > 0) _last_gap = time + _shift - _last_shown;
  return _last_shown = time + _shift;
}

std::string XdmfIndex::nextFrame(double time) {
  std::ostringstream text = plainStream();
  text << "<Grid Name=\"frame" << _frames << "\" GridType=\"Uniform\">\n  <Time Value=\"" << shownTime(time) << "\"/>\n"
       << mesh();
  for (std::size_t component = 0; component < _layout.fields.size(); ++component) {
    for (int part = 0; part < reals_per_scalar; ++part) {
      Selection selection;
      selection.take(_frames, 1, _frames + 1);
      selection.takeAll(_layout.shape.extents());
      if (is_complex) selection.take(part, 1, 2);
      text << "  <Attribute Name=\"" << escape(_layout.fields[component]) << (part ? "_imaginary" : "")
           << "\" AttributeType=\"Scalar\" Center=\"Node\">\n"
           << slab(_layout.plainDatasetOf(component), selection, threeExtentsOf(_layout.shape)) << "  </Attribute>\n";
    }
  }
  text << "</Grid>\n";
  ++_frames;
  return text.str();
}

// Every grid is given as a three-dimensional one, which readers take in the same way. They differ over the plane of a
// two-dimensional mesh, and XDMF has no one-dimensional one.
std::string XdmfIndex::mesh() const {
  const std::string topology = "  <Topology Dimensions=\"" + join(threeExtentsOf(_layout.shape)) + "\" TopologyType=";
  if (!_layout.has_coordinates)
    return topology + R"("3DCoRectMesh"/>
  <Geometry GeometryType="ORIGIN_DXDYDZ">
    <DataItem Dimensions="3" Format="XML">0 0 0</DataItem>
    <DataItem Dimensions="3" Format="XML">1 1 1</DataItem>
  </Geometry>
)";
  Selection selection;
  selection.takeAll(_layout.shape.extents());
  selection.takeAll({3});
  if (is_complex) selection.take(0, 1, 2);
  Dimensions result = threeExtentsOf(_layout.shape);
  result.push_back(3);
  return topology + "\"3DSMesh\"/>\n  <Geometry GeometryType=\"XYZ\">\n" + slab("/coordinates", selection, result) +
         "  </Geometry>\n";
}

// The item names its block twice. XDMF 2 readers follow Type and read the children. XDMF 3 readers know only ItemType,
// with which ParaView's show no values, and without it they read the text.
std::string XdmfIndex::slab(const std::string &dataset, const Selection &selection, const Dimensions &result) const {
  const auto &[extents, start, count] = selection;
  const std::string source = escape(_series_name + ":" + dataset), stride = join(Dimensions(count.size(), 1));
  const std::string format = R"(Format="HDF" NumberType="Float" Precision=")" + std::to_string(sizeof(PetscReal)) + '"';
  std::ostringstream text = plainStream();
  text << R"(    <DataItem Type="HyperSlab" )" << format << " Dimensions=\"" << join(result) << "\">" << source << '|'
       << join(start) << ':' << stride << ':' << join(count) << ':' << join(extents) << '\n'
       << R"(      <DataItem Format="XML" NumberType="Int" Dimensions="3 )" << count.size() << "\">" << join(start)
       << "  " << stride << "  " << join(count) << "</DataItem>\n"
       << "      <DataItem " << format << " Dimensions=\"" << join(extents) << "\">" << source
       << "</DataItem>\n    </DataItem>\n";
  return text.str();
}

} // namespace tsswept
