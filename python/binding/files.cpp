// Result files as netCDF sees them. They are read with the program's own HDF5, which checks them as `info` does.
#include <hdf5.h>
#include <hdf5_hl.h>

#include "python/binding/binding.hpp"
#include "sweeps/results/result_reader.hpp"

namespace regimap::python {
namespace {

using hdf5::check;
using hdf5::Handle;

herr_t add_attribute(hid_t /*owner*/, const char* name, const H5A_info_t* /*info*/, void* names) {
  static_cast<std::vector<std::string>*>(names)->emplace_back(name);
  return 0;
}

herr_t keep_scale(hid_t /*dataset*/, unsigned /*dimension*/, hid_t scale, void* name) {
  const ssize_t size = H5Iget_name(scale, nullptr, 0);
  if (size <= 0) return -1;
  std::string path(static_cast<std::size_t>(size), ' ');
  H5Iget_name(scale, path.data(), path.size() + 1);
  *static_cast<std::string*>(name) = path.substr(1);
  return 1;
}

/// Its functions keep the GIL, so that no thread closes the file while another reads it.
class ResultFile {
 public:
  explicit ResultFile(const std::string& path) {
    const auto turn = hdf5::take_turn();
    reader_.emplace(path);
    file_ = Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, hdf5::file_access()));
  }

  void close() {
    reader_.reset();
    file_ = Handle();
  }

  /// By the name of each dataset: its dimensions, shape, type and attributes.
  nb::dict datasets() const {
    const auto turn = hdf5::take_turn();
    nb::dict found;
    for (const std::string& name : reader().datasets()) {
      const Handle dataset(H5Dopen2(file_, name.c_str(), H5P_DEFAULT)), type(H5Dget_type(dataset));
      const Shape shape = reader().shape(name);
      std::vector<std::string> dimensions(shape.size(), name);
      if (check(H5DSis_scale(dataset)) == 0)
        for (unsigned at = 0; at < shape.size(); ++at)
          check(H5DSiterate_scales(dataset, at, nullptr, keep_scale, &dimensions[at]));
      found[name.c_str()] = nb::make_tuple(dimensions, shape, numpy_type(type), attributes(name));
    }
    return found;
  }

  /// Of a dataset, or of the file if `dataset` is empty: each is a text, or its numbers and their type.
  nb::dict attributes(const std::string& dataset) const {
    const auto turn = hdf5::take_turn();
    const ResultReader& file = reader();
    const Handle owner(H5Oopen(file_, dataset.empty() ? "/" : dataset.c_str(), H5P_DEFAULT));
    std::vector<std::string> names;
    check(H5Aiterate2(owner, H5_INDEX_NAME, H5_ITER_INC, nullptr, add_attribute, &names));
    nb::dict found;
    for (const std::string& name : names) {
      const Handle attribute(H5Aopen(owner, name.c_str(), H5P_DEFAULT)), type(H5Aget_type(attribute));
      const H5T_class_t kind = H5Tget_class(type);
      if (kind == H5T_STRING) found[name.c_str()] = file.text(dataset, name).value_or("");
      if (kind == H5T_INTEGER || kind == H5T_FLOAT)
        found[name.c_str()] = nb::make_tuple(file.numbers(dataset, name), numpy_type(type));
    }
    return found;
  }

  Numbers read(const std::string& dataset, const Shape& origin, const Shape& extent, const Shape& stride) const {
    return to_numpy(reader().read(dataset, Block{origin, extent}, stride));
  }

 private:
  static std::string numpy_type(const Handle& type) {
    return H5Tget_class(type) == H5T_FLOAT ? "float64" : H5Tget_size(type) == 1 ? "int8" : "int64";
  }

  const ResultReader& reader() const {
    if (!reader_) throw InputError("the result file has been closed");
    return *reader_;
  }

  std::optional<ResultReader> reader_;
  Handle file_;
};

}  // namespace

void bind_files(nb::module_& module) {
  nb::class_<ResultFile>(module, "ResultFile")
      .def(nb::init<const std::string&>())
      .def("close", &ResultFile::close)
      .def("datasets", &ResultFile::datasets)
      .def("attributes", &ResultFile::attributes)
      .def("read", &ResultFile::read);
}

}  // namespace regimap::python
