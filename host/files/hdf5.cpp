#include "files/hdf5.hpp"

#include <fmt/format.h>
#include <hdf5_hl.h>

#include <algorithm>
#include <cstring>

namespace ddnls::h5 {
namespace {

constexpr hsize_t chunk_values = 1U << 16U;

Handle access_list() {
  Handle list(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 10, 7) && !(H5_VERS_MINOR == 12 && H5_VERS_RELEASE == 0)
  // A file never changes once it has its name, and many cluster file systems have no locks.
  check(H5Pset_file_locking(list, false, true));
#endif
  return list;
}

Handle space(const std::vector<hsize_t>& shape) {
  return Handle(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
}

Handle selection(hid_t dataset, const Block& block) {
  Handle part(H5Dget_space(dataset));
  check(H5Sselect_hyperslab(part, H5S_SELECT_SET, block.first.data(), nullptr, block.shape.data(),
                            nullptr));
  return part;
}

/// The length of the fewest equal pieces of `total` that are no longer than `longest`.
hsize_t even_piece(hsize_t total, hsize_t longest) {
  const hsize_t pieces = (total + longest - 1) / longest;
  return (total + pieces - 1) / pieces;
}

/// As many values as a chunk may hold, with the last axes whole.
std::vector<hsize_t> chunk_of(std::vector<hsize_t> shape) {
  hsize_t room = chunk_values;
  for (auto length = shape.rbegin(); length != shape.rend(); ++length) {
    const hsize_t whole = std::exchange(*length, even_piece(*length, room));
    room = std::max<hsize_t>(1, room / whole);
  }
  return shape;
}

Handle text_type(std::size_t size) {
  Handle type(H5Tcopy(H5T_C_S1));
  check(H5Tset_size(type, size));
  check(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
}

template <class Info>
herr_t collect_name(hid_t /*parent*/, const char* name, const Info* /*info*/, void* names) {
  static_cast<std::vector<std::string>*>(names)->emplace_back(name);
  return 0;
}

std::mutex& library_mutex() {
  static std::mutex mutex;
  return mutex;
}

}  // namespace

std::string cause() {
  std::string message = "HDF5 failed";
  const auto take_first = [](unsigned depth, const H5E_error2_t* error, void* target) -> herr_t {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(target) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, take_first, &message);
  // A failed system call is described at length; its reason is what matters.
  const std::string marker = "error message = '";
  const std::size_t at = message.find(marker);
  if (at == std::string::npos) return message;
  message.erase(0, at + marker.size());
  return message.substr(0, message.find('\''));
}

Access::Access() : lock_(library_mutex()) {
  H5Eget_auto2(H5E_DEFAULT, &handler_, &handler_data_);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Access::~Access() { H5Eset_auto2(H5E_DEFAULT, handler_, handler_data_); }

Handle::Handle(hid_t id) : id_(check(id)) {}

Handle::~Handle() {
  if (id_ >= 0) H5Idec_ref(id_);
}

void Handle::close() { check(H5Idec_ref(std::exchange(id_, H5I_INVALID_HID))); }

Handle create_file(const std::filesystem::path& file) {
  const Handle access = access_list();
  // From the format of HDF5 1.10 on, every piece of metadata but the global heap has a checksum.
  check(H5Pset_libver_bounds(access, H5F_LIBVER_V110, H5F_LIBVER_V110));
  return Handle(H5Fcreate(file.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access));
}

Handle open_file(const std::filesystem::path& file) {
  return Handle(H5Fopen(file.c_str(), H5F_ACC_RDONLY, access_list()));
}

Handle create_group(hid_t parent, const char* name) {
  return Handle(H5Gcreate2(parent, name, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
}

Handle open_object(hid_t parent, const std::string& name) {
  return Handle(H5Oopen(parent, name.c_str(), H5P_DEFAULT));
}

std::vector<std::string> list_group(hid_t group) {
  std::vector<std::string> names;
  check(
      H5Literate(group, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, collect_name<H5L_info_t>, &names));
  return names;
}

std::vector<std::string> list_tree(hid_t group) {
  std::vector<std::string> names;
  check(H5Lvisit(group, H5_INDEX_NAME, H5_ITER_NATIVE, collect_name<H5L_info_t>, &names));
  return names;
}

hsize_t rows_per_chunk(const std::vector<hsize_t>& shape) { return chunk_of(shape)[0]; }

Handle create_dataset(hid_t parent, const std::string& name, hid_t type,
                      const std::vector<hsize_t>& shape, Packing packing) {
  const std::vector<hsize_t> chunk = chunk_of(shape);
  const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
  check(H5Pset_chunk(creation, static_cast<int>(chunk.size()), chunk.data()));
  if (packing == Packing::compressed && check(H5Zfilter_avail(H5Z_FILTER_DEFLATE)) > 0) {
    check(H5Pset_shuffle(creation));
    check(H5Pset_deflate(creation, 4));  // below level 4, zeros keep four times the room
  }
  check(H5Pset_fletcher32(creation));
  return Handle(
      H5Dcreate2(parent, name.c_str(), type, space(shape), H5P_DEFAULT, creation, H5P_DEFAULT));
}

void write_block(hid_t dataset, hid_t type, const Block& block, const void* values) {
  check(
      H5Dwrite(dataset, type, space(block.shape), selection(dataset, block), H5P_DEFAULT, values));
}

void read_block(hid_t dataset, hid_t type, const Block& block, void* values) {
  check(H5Dread(dataset, type, space(block.shape), selection(dataset, block), H5P_DEFAULT, values));
}

void write_rows(hid_t dataset, hid_t type, hsize_t first, hsize_t count, const void* values) {
  const std::vector<hsize_t> shape = shape_of(dataset);
  Block rows{std::vector<hsize_t>(shape.size()), shape};
  rows.first[0] = first;
  rows.shape[0] = count;
  write_block(dataset, type, rows, values);
}

std::vector<hsize_t> shape_of(hid_t dataset) {
  const Handle extent(H5Dget_space(dataset));
  std::vector<hsize_t> shape(check(H5Sget_simple_extent_ndims(extent)));
  check(H5Sget_simple_extent_dims(extent, shape.data(), nullptr));
  return shape;
}

void read_dataset(hid_t dataset, hid_t type, void* values) {
  check(H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
}

void make_scale(hid_t dataset, const char* name) { check(H5DSset_scale(dataset, name)); }

void attach_scale(hid_t dataset, hid_t scale, unsigned dimension) {
  check(H5DSattach_scale(dataset, scale, dimension));
}

std::vector<std::string> list_attributes(hid_t object) {
  std::vector<std::string> names;
  check(H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, collect_name<H5A_info_t>,
                    &names));
  return names;
}

bool has_attribute(hid_t object, const char* name) { return check(H5Aexists(object, name)) > 0; }

void write_attribute(hid_t object, const char* name, hid_t type, const void* values,
                     hsize_t count) {
  const Handle extent = count == 0 ? Handle(H5Screate(H5S_SCALAR)) : space({count});
  Handle attribute(H5Acreate2(object, name, type, extent, H5P_DEFAULT, H5P_DEFAULT));
  check(H5Awrite(attribute, type, values));
  attribute.close();
}

hsize_t attribute_size(hid_t object, const char* name) {
  const Handle attribute(H5Aopen(object, name, H5P_DEFAULT));
  return check(H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))));
}

void read_attribute(hid_t object, const char* name, hid_t type, void* values, hsize_t count) {
  if (attribute_size(object, name) != count) {
    throw Error(fmt::format("the attribute {} has the wrong size", name));
  }
  check(H5Aread(Handle(H5Aopen(object, name, H5P_DEFAULT)), type, values));
}

void write_text(hid_t object, const char* name, const std::string& text, Length length) {
  const char* const characters = text.c_str();
  if (length == Length::variable) {
    write_attribute(object, name, text_type(H5T_VARIABLE), static_cast<const void*>(&characters));
  } else {
    write_attribute(object, name, text_type(text.size() + 1), characters);
  }
}

std::string read_text(hid_t object, const char* name) {
  const Handle type(H5Aget_type(Handle(H5Aopen(object, name, H5P_DEFAULT))));
  if (H5Tget_class(type) != H5T_STRING || check(H5Tis_variable_str(type)) > 0) {
    throw Error(fmt::format("the attribute {} is not a string of fixed length", name));
  }
  std::string text(H5Tget_size(type), '\0');
  read_attribute(object, name, type, text.data());
  text.resize(std::strlen(text.c_str()));
  return text;
}

}  // namespace ddnls::h5
