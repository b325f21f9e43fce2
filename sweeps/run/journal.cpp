#include "sweeps/run/journal.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <cstring>

#include "engine/version.hpp"
#include "sweeps/fields.hpp"
#include "sweeps/run/identity.hpp"

namespace regimap {
namespace {

constexpr std::array<char, 8> kMark{'\x89', 'r', 'e', 'g', 'i', 'm', 'p', '1'};
/// In place of the mark's last letter, in a record that the next one continues. That one's checksum is seeded with this
/// one's, so the end of a broken chain is never taken for a whole.
constexpr char kContinued = '+';

struct RecordHead {
  std::array<char, 8> mark = kMark;
  std::uint64_t size = 0, checksum = 0;
};

// A manifest is a list of texts, each after its length and a colon.
void put_text(std::string_view text, std::string& out) { out += fmt::format("{}:{}", text.size(), text); }

std::string take_text(std::string_view& rest) {
  const std::size_t colon = rest.find(':');
  const std::string_view text = rest.substr(colon + 1, std::stoull(std::string(rest.substr(0, colon))));
  rest.remove_prefix(colon + 1 + text.size());
  return std::string(text);
}

template <class AnyManifest>
auto texts_of(AnyManifest& manifest) {
  auto& source = manifest.source;
  return std::array{&manifest.version, &manifest.integrator, &manifest.layout,  &source.file,
                    &source.text,      &source.model_file,   &source.model_text};
}

std::string encode(const Manifest& manifest) {
  std::string out;
  for (const std::string* text : texts_of(manifest)) put_text(*text, out);
  put_text(std::to_string(manifest.source.settings.size()), out);
  for (const std::string& setting : manifest.source.settings) put_text(setting, out);
  for (const auto& [name, text] : manifest.source.tables) {
    put_text(name, out);
    put_text(text, out);
  }
  return out;
}

Manifest decode(std::string_view rest) {
  Manifest manifest;
  for (std::string* text : texts_of(manifest)) *text = take_text(rest);
  for (auto left = std::stoull(take_text(rest)); left > 0; --left) manifest.source.settings.push_back(take_text(rest));
  while (!rest.empty()) {
    const std::string name = take_text(rest);
    manifest.source.tables[name] = take_text(rest);
  }
  return manifest;
}

constexpr std::string_view kInherited = "+inherited";

std::string describe(const Layout& stored) {
  std::string text;
  for (const std::uint64_t extent : stored.shape()) text += fmt::format(" {}", extent);
  for (const std::uint64_t extent : stored.tile) text += fmt::format(" {}", extent);
  for (const Field& field : stored.fields) text += fmt::format(" {}:{}", field.name, static_cast<int>(field.type));
  return text;
}

std::string_view first_word(std::string_view text) { return text.substr(0, text.find(' ')); }

/// What describe() gave.
std::string_view division(const Manifest& manifest) {
  return std::string_view(manifest.layout).substr(first_word(manifest.layout).size());
}

/// Tiles of the first release are taken as they are; all others must come from one version.
bool same_version(const Manifest& one, std::string_view version) {
  return one.outcomes() == kFirstReleaseOutcomes || one.version == version;
}

}  // namespace

Manifest::Manifest(SweepSource from, const Layout& stored, Integrator used, bool inherited)
    : source(std::move(from)),
      version(regimap::version()),
      integrator(used == Integrator::taylor ? "taylor" : "odeint"),
      layout(fmt::format("{}{}{}", kOutcomeNames.size(), inherited ? kInherited : "", describe(stored))) {}

std::size_t Manifest::outcomes() const { return std::strtoull(layout.c_str(), nullptr, 10); }

bool Manifest::inherited() const {
  return outcomes() == kFirstReleaseOutcomes || first_word(layout).ends_with(kInherited);
}

bool Manifest::fits(const Layout& stored) const {
  return outcomes() <= kOutcomeNames.size() && same_version(*this, regimap::version()) &&
         division(*this) == describe(stored);
}

std::string Manifest::changes_since(const Manifest& earlier) const {
  std::string changes = describe_changes(earlier.source, source);
  if (!changes.empty()) return changes;
  if (!same_version(earlier, version) && !same_version(*this, earlier.version))
    return fmt::format("\n  regimap {} was {}", version, earlier.version);
  if (division(*this) != division(earlier) || inherited() != earlier.inherited() ||
      std::max(outcomes(), earlier.outcomes()) > kOutcomeNames.size())
    return "\n  another build of regimap divided the map differently";
  if (integrator != earlier.integrator) return fmt::format("\n  integrator: {} was {}", integrator, earlier.integrator);
  return "";
}

std::uint64_t Manifest::fingerprint() const {
  Manifest anywhere = *this;
  anywhere.source.file = anywhere.source.model_file = "";
  const std::string text = encode(anywhere);
  return checksum(std::as_bytes(std::span(text)));
}

JournalWriter::JournalWriter(const std::string& path, const Manifest& manifest, std::size_t largest_record)
    : file_(path, O_WRONLY | O_CREAT | O_EXCL), largest_record_(largest_record) {
  const std::string text = encode(manifest);
  append(std::as_bytes(std::span(text)));
  seed_ = checksum(std::as_bytes(std::span(text)));
}

std::uint64_t JournalWriter::append(std::span<const std::byte> payload) {
  std::uint64_t offset = end_;
  RecordHead head{kMark, 0, seed_};
  do {
    const std::span<const std::byte> piece = payload.first(std::min(payload.size(), largest_record_));
    payload = payload.subspan(piece.size());
    head = {kMark, piece.size(), checksum(piece, head.checksum)};
    if (!payload.empty()) head.mark.back() = kContinued;
    file_.write(offset, std::as_bytes(std::span(&head, 1)));
    file_.write(offset + sizeof head, piece);
    offset += sizeof head + piece.size();
  } while (!payload.empty());
  return std::exchange(end_, offset);
}

JournalReader::JournalReader(const std::string& path) : file_(path, O_RDONLY), size_(file_.size()) {}

std::optional<std::uint64_t> JournalReader::read(std::uint64_t offset, std::uint64_t seed, Bytes& payload) const {
  payload.clear();
  for (bool continued = true; continued;) {
    RecordHead head;
    if (file_.read(offset, std::as_writable_bytes(std::span(&head, 1))) != sizeof head) return {};
    continued = head.mark.back() == kContinued;
    if (continued) head.mark.back() = kMark.back();
    if (head.mark != kMark || head.size > std::min<std::uint64_t>(size_ - offset, kLargestRecord)) return {};
    payload.resize(payload.size() + head.size);
    const std::span<std::byte> piece = std::span(payload).last(head.size);
    if (file_.read(offset + sizeof head, piece) != head.size || checksum(piece, seed) != head.checksum) return {};
    seed = head.checksum;
    offset += sizeof head + head.size;
  }
  return offset;
}

std::optional<Manifest> JournalReader::read_manifest() {
  Bytes payload;
  const std::optional<std::uint64_t> end = read(0, 0, payload);
  if (!end) return {};
  seed_ = checksum(payload);
  first_tile_ = *end;
  Manifest manifest = decode({reinterpret_cast<const char*>(payload.data()), payload.size()});
  outcomes_ = manifest.outcomes();
  return manifest;
}

std::uint64_t JournalReader::find_record(std::uint64_t from) const {
  std::string window(1 << 16, '\0');
  for (; from < size_; from += window.size() - kMark.size()) {
    const std::size_t count = file_.read(from, std::as_writable_bytes(std::span(window)));
    const std::size_t found = std::string_view(window.data(), count).find({kMark.data(), kMark.size() - 1});
    if (found != std::string_view::npos) return from + found;
  }
  return size_;
}

std::size_t JournalReader::scan(const std::function<bool(const PackedTile&, std::uint64_t)>& visit) const {
  Bytes payload;
  std::size_t damaged = 0;
  for (std::uint64_t offset = first_tile_; offset < size_;) {
    const std::optional<std::uint64_t> end = read(offset, seed_, payload);
    if (!end) {
      ++damaged;
      offset = find_record(offset + 1);
      continue;
    }
    PackedTile::widen_counts(outcomes_, payload);
    if (!visit(PackedTile(payload), offset)) break;
    offset = *end;
  }
  return damaged;
}

}  // namespace regimap
