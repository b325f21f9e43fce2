// The structures are those of the HDF5 File Format Specification, "Global Heap".
#include "sweeps/results/text_heap.hpp"

#include <hdf5.h>

#include <cstring>

#include "sweeps/results/hdf5.hpp"

namespace regimap::hdf5 {
namespace {

struct [[gnu::packed]] TextAddress {
  std::uint32_t length;
  std::uint64_t heap;
  std::uint32_t index;
};

struct HeapHead {
  std::array<char, 8> mark;
  std::uint64_t size;
};

struct ObjectHead {
  std::uint16_t index, references;
  std::uint32_t reserved;
  std::uint64_t size;
};

herr_t leave_bytes(hid_t /*from*/, hid_t /*to*/, H5T_cdata_t* /*state*/, std::size_t /*count*/, std::size_t /*stride*/,
                   std::size_t /*background_stride*/, void* /*values*/, void* /*background*/, hid_t /*transfer*/) {
  return 0;
}

/// HDF5 shows where a text is only to a conversion, so this asks for one that converts nothing. It is registered
/// for the whole process, so another thread that did the same meanwhile would take it away.
TextAddress address_of(hid_t attribute) {
  const Handle raw(H5Tcreate(H5T_OPAQUE, sizeof(TextAddress)));
  const Handle text = text_type(H5T_VARIABLE);
  check(H5Tregister(H5T_PERS_SOFT, "text address", text, raw, leave_bytes));
  TextAddress address{};
  const herr_t status = H5Aread(attribute, raw, &address);
  H5Tunregister(H5T_PERS_SOFT, "text address", -1, -1, leave_bytes);
  check(status);
  return address;
}

/// As in every file of ours: addresses and sizes have eight bytes, and count from the start of the file.
bool has_usual_addresses(hid_t attribute) {
  const Handle creation(H5Fget_create_plist(Handle(H5Iget_file_id(attribute))));
  std::size_t address = 0, size = 0;
  hsize_t user_block = 0;
  check(H5Pget_sizes(creation, &address, &size));
  check(H5Pget_userblock(creation, &user_block));
  return address == 8 && size == 8 && user_block == 0;
}

template <class Head>
bool read_head(const File& file, std::uint64_t offset, Head& head) {
  return file.read(offset, std::as_writable_bytes(std::span(&head, 1))) == sizeof head;
}

}  // namespace

bool text_heap_is_sound(const File& file, std::int64_t attribute) {
  if (!has_usual_addresses(attribute)) return true;
  const TextAddress text = address_of(attribute);
  if (text.heap == 0) return text.length == 0;
  HeapHead heap{};
  if (text.heap >= file.size() || !read_head(file, text.heap, heap)) return false;
  if (std::memcmp(heap.mark.data(), "GCOL", 4) != 0 || heap.size > file.size() - text.heap) return false;

  bool found = false;
  for (std::uint64_t at = sizeof heap; at + sizeof(ObjectHead) <= heap.size;) {
    ObjectHead object{};
    if (!read_head(file, text.heap + at, object)) return false;
    if (object.index == 0) return found && object.size == heap.size - at;  // the free space, which comes last
    at += sizeof object;
    if (object.size > heap.size - at) return false;
    if (object.index == text.index) found = object.size == text.length;
    at += (object.size + 7) / 8 * 8;
  }
  return found;
}

}  // namespace regimap::hdf5
