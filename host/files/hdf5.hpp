#pragma once

// The few things that result files need of HDF5's C library, with owned handles and exceptions.

#include <hdf5.h>

#include <cstdint>
#include <filesystem>
#include <mutex>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ddnls::h5 {

/// The first bytes of a file.
inline constexpr std::string_view signature = "\x89HDF\r\n\x1a\n";

class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The innermost entry of HDF5's error stack, which is the cause.
std::string cause();

template <class Status>
Status check(Status status) {
  if (status < 0) throw Error(cause());
  return status;
}

/// Hold one while using HDF5: it keeps other threads out, and HDF5's own messages off the screen.
class Access {
 public:
  Access();
  Access(const Access&) = delete;
  Access& operator=(const Access&) = delete;
  ~Access();

 private:
  std::unique_lock<std::mutex> lock_;
  H5E_auto2_t handler_ = nullptr;
  void* handler_data_ = nullptr;
};

class Handle {
 public:
  /// Throws Error if `id` is a failure.
  explicit Handle(hid_t id);
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Handle& operator=(Handle&&) = delete;
  ~Handle();

  /// Closing a file or a dataset writes to it, which can fail.
  void close();
  operator hid_t() const { return id_; }  // NOLINT(google-explicit-constructor)

 private:
  hid_t id_;
};

template <class T>
hid_t type_of() {
  if constexpr (std::is_same_v<T, double>) return H5T_NATIVE_DOUBLE;
  if constexpr (std::is_same_v<T, std::uint64_t>) return H5T_NATIVE_UINT64;
  static_assert(sizeof(T) == 8);
  return H5T_NATIVE_INT64;
}

Handle create_file(const std::filesystem::path& file);
Handle open_file(const std::filesystem::path& file);
Handle create_group(hid_t parent, const char* name);
Handle open_object(hid_t parent, const std::string& name);
std::vector<std::string> list_group(hid_t group);
/// The paths below a group, at any depth.
std::vector<std::string> list_tree(hid_t group);

/// Compression takes the room from zeros and from counting numbers, and costs time.
enum class Packing { plain, compressed };
/// A dataset with a checksum on each chunk. What is never written reads as 0.
Handle create_dataset(hid_t parent, const std::string& name, hid_t type,
                      const std::vector<hsize_t>& shape, Packing packing = Packing::plain);
/// A box within a dataset.
struct Block {
  std::vector<hsize_t> first;
  std::vector<hsize_t> shape;
};
void write_block(hid_t dataset, hid_t type, const Block& block, const void* values);
void read_block(hid_t dataset, hid_t type, const Block& block, void* values);
/// Rows first ... first + count - 1. create_dataset's chunks hold rows_per_chunk(shape) of them.
void write_rows(hid_t dataset, hid_t type, hsize_t first, hsize_t count, const void* values);
hsize_t rows_per_chunk(const std::vector<hsize_t>& shape);
std::vector<hsize_t> shape_of(hid_t dataset);
void read_dataset(hid_t dataset, hid_t type, void* values);

void make_scale(hid_t dataset, const char* name);
void attach_scale(hid_t dataset, hid_t scale, unsigned dimension);

std::vector<std::string> list_attributes(hid_t object);
bool has_attribute(hid_t object, const char* name);
/// A count of 0 writes a scalar.
void write_attribute(hid_t object, const char* name, hid_t type, const void* values,
                     hsize_t count = 0);
hsize_t attribute_size(hid_t object, const char* name);
void read_attribute(hid_t object, const char* name, hid_t type, void* values, hsize_t count = 1);

/// h5py reads a string of variable length as str, but HDF5 stores it outside every checksum. One of
/// fixed length is covered, so that is the only kind that read_text reads.
enum class Length { variable, fixed };
void write_text(hid_t object, const char* name, const std::string& text, Length length);
std::string read_text(hid_t object, const char* name);

}  // namespace ddnls::h5
