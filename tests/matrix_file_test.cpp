#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>

#include "fuzz/matrix_parsers.hpp"
#include "support/data.hpp"
#include "support/saved_bytes.hpp"

namespace ddnls::matrices {
namespace {

using namespace std::complex_literals;
using testing::HasSubstr;
using Full = std::vector<std::complex<double>>;

const std::filesystem::path matrix_files = test::source_directory / "tests/data/matrices";

std::string matrix_bytes(const std::filesystem::path& name) {
  return text::read_file(matrix_files / name, text::Archives::accepted);
}

Full in_full(const HoppingMatrix& matrix) {
  Full full(matrix.sites * matrix.sites);
  for (const auto& [row, column, value] : matrix.entries)
    full.at(row * matrix.sites + column) += value;
  return full;
}

Full in_full(std::string_view bytes) { return in_full(parse_matrix(bytes)); }

std::string market(std::string_view rest) { return fmt::format("%%MatrixMarket matrix {}", rest); }

template <class Read>
std::string cause_of(const Read& read) {
  try {
    read();
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

using Causes = std::initializer_list<std::pair<std::string, const char*>>;

void expect_refused_matrices(Causes causes, std::int64_t placed = 0) {
  for (const auto& each : causes) {
    EXPECT_THAT(cause_of([&] {
                  parse_matrix(each.first, {placed, {}});
                }),
                HasSubstr(each.second))
        << text::printable(each.first);
  }
}

TEST(MatrixFiles, OfEveryProgramGiveTheSameMatrix) {
  const Full real = {0.5, -1, 0, 0, -1, 0, 0.25, 2, 0, 0.25, 0, 0, 0, 2, 0, -3};
  const Full general = {0.5, -1. + 0.25i, 0, 0, 2, 0, -0.125i, 0, 0, 0, 0, 0, 0, 0, 0, 0};
  Full grid(36);
  for (const auto& [l, m] : {std::pair{0, 1}, {1, 2}, {3, 4}, {4, 5}, {0, 3}, {1, 4}, {2, 5}})
    grid[6 * l + m] = grid[6 * m + l] = 1;
  int files = 0;
  for (const auto& file : std::filesystem::directory_iterator(matrix_files)) {
    const std::string name = file.path().filename();
    if (name.find('_') == std::string::npos) continue;
    EXPECT_EQ(in_full(read_matrix(file)), name[0] == 'r'   ? real
                                          : name[0] == 'c' ? general
                                                           : grid)
        << name;
    ++files;
  }
  EXPECT_GE(files, 22);
}

TEST(MatrixFiles, MatrixMarketMirrorsOnlyWhatIsOffTheDiagonal) {
  EXPECT_EQ(in_full(market("coordinate complex hermitian\n2 2 3\n1 1 3 0\n2 1 1 2\n2 1 1 0")),
            (Full{3, 2. - 2i, 2. + 2i, 0}));
  EXPECT_EQ(in_full(market("coordinate complex symmetric\n2 2 1\n1 2 1 2\n")),
            (Full{0, 1. + 2i, 1. + 2i, 0}));
  EXPECT_EQ(in_full(market("coordinate pattern skew-symmetric\n2 2 1\n2 1\n")),
            (Full{0, -1, 1, 0}));
  EXPECT_EQ(in_full(market("array real skew-symmetric\n3 3\n1\n2\n3\n")),
            (Full{0, -1, -2, 1, 0, -3, 2, 3, 0}));
  EXPECT_EQ(in_full("\n%%" + market("coordinate integer Hermitian\r\n%\r\n2 2 1\r\n2 1 +4\r\n")),
            (Full{0, 4, 4, 0}));
}

TEST(MatrixFiles, BadMatrixMarketIsRefusedWithTheCause) {
  const auto real = [](const char* rest) { return market("coordinate real general\n") + rest; };
  expect_refused_matrices({
      {real("2 2 2\n1 1 1\n\n1 2 nan\n"), "line 5: 'nan' is not finite"},
      {real("2 2 1\n1 2 1e999\n"), "not finite"},
      {real("2 2 1\n1 2 1,5\n"), "line 3: '1,5' is not a number"},
      {real("2 2 1\n0 1 1\n"), "counts from 1, not 0"},
      {real("2 2 1\n1 2 1 1\n"), "the banner says real"},
      {real("2 2 1\n1 2\n"), "the banner says real"},
      {real("2 3 1\n1 2 1\n"), "2 x 3, which is not square"},
      {real("2 2 60000000\n1 2 1\n"), "cut short"},
      {real("2 2 1\n1 2 1\n2 1 1\n"), "line 4: Too many"},
      {real("2 2 99999999999\n"), "limit"},
      {market("array real general\n9999999999 9999999999\n"), "1 to 100000000"},
      {market("array real general\n8193 8193\n"), "limit"},
      {market("array real symmetric\n2 2\n1\n2\n"), "cut short"},
      {market("array real symmetric\n2 2\n1\n2\n2\n1\n"), "Too many"},
      {market("coordinate pattern general\n2 2 1\n1 2 0.5\n"), "the banner says pattern"},
      {market("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n"), "both 1 2 and 2 1"},
      {market("coordinate complex hermitian\n2 2 1\n1 1 1 1\n"), "on its diagonal"},
  });
}

TEST(MatrixFiles, EdgeListsTakeEachNotationOfAValue) {
  for (const char* line : {"0 1 1.5 -2", "1,2,1.5,-2", "1;2;1,5;-2",
                           "0.0e0\t1.0e0\t0.15D+01\t-2 ! a bond", "1 2 1.5 - 2.0im", "1,2,1.5-2i",
                           "0 1 (1.5-2j)", "0 1 {'colour': 'red', 'weight': np.complex128(1.5-2j)}",
                           "A title\ni j re im\n0 1 1.5 -2", "(0, 9) (1, 0) (1.5-2j)"})
    EXPECT_EQ(in_full(line), (Full{0, 1.5 - 2i, 1.5 + 2i, 0})) << line;
}

TEST(MatrixFiles, EdgeListsSayHowTheyWereRead) {
  EXPECT_EQ(parse_matrix("0 1 1\n1 2 1\n2 0 1\n").reading,
            "an edge list counted from 0, with the conjugates added");
  EXPECT_EQ(parse_matrix("4 1 1\n1 4 0\n").reading,
            "an edge list counted from 1, with both directions as listed; 2 sites have no bond");
  EXPECT_EQ(parse_matrix("1 1 3\n1 2 1\n2 2 5\n2 2 0\n").entries.size(), 4);
  EXPECT_EQ(parse_matrix("l m\n0 1\n1 2\n").sites, 3);
}

TEST(MatrixFiles, AmbiguousAndBadEdgeListsAreRefused) {
  expect_refused_matrices({
      {"0 1\n1 2\n1 0\n", "lines 1 and 3 give a bond in both directions, but line 2 in only one"},
      {"0 1\n1 2\n0 1\n", "lines 1 and 3 name the same entry"},
      {"2 3 1\n", "from 0 or from 1"},
      {"0 1 1\n1 0 1\n1 1 0\n", "a full matrix of 3 x 3"},
      {"0 -1 0\n-1 0 -1\n0 -1 0\n", "save a full matrix as"},
      {"0 1 0 0 1\n", "5 columns"},
      {"3 3 3\n1 2 1\n2 3 1\n1 3 1\n", "the numbers of sites and entries"},
      {"0 1 1\n1 2\n", "line 2: it has 2 columns"},
      {"a 1 1\n1 2 1\n", "line 1: 'a' is no label"},
      {"a b 1\n1 2 1\n", "line 1: 'a' is no label"},
      {"0 1 1\n1 2 inf\n", "line 2: 'inf' is not finite"},
      {"0 1 {'t': 2}\n", "has no 'weight'"},
      {"0 1 {'weight': 2\n", "cut short"},
      {"source,target,weight,length\n0,1,2,3\n", "its columns are"},
      {"weight,source,target\n1,2,3\n", "its columns are"},
      {",source,target,weight\n0,0,1,\n", "line 2: the header has 4 columns, and this row 3"},
      {"source target weight\n0 1 2 3\n", "the header has 3 columns"},
      {"0,1,2,#N/A\n", "'#N/A' is not a number"},
      {"0,1,2\n1.0,2.0,0.5\n", "pandas"},
      {"0 1e12\n", "past the limit"},
      {"# nothing\n", "no row"},
  });
}

TEST(MatrixFiles, PositionsSettleOrContradictTheSites) {
  EXPECT_EQ(parse_matrix("0 1 1\n", {5, {}}).sites, 5);
  EXPECT_EQ(parse_matrix("2 3 1\n", {3, {}}).entries[0].row, 1);
  expect_refused_matrices({{"1 2 1\n", "there are 3 positions"},
                           {"0 3 1\n", "4 sites, but the table of positions has 3 rows"},
                           {"(0, 0) (0, 1)\n", "2 sites, but"},
                           {matrix_bytes("grid_int.npy"), "6 sites, but"}},
                          3);
}

TEST(MatrixFiles, PositionsAreTextOrAnArray) {
  for (const char* name : {"positions.csv", "positions.npy"}) {
    EXPECT_THAT(read_matrix(matrix_files / "grid_int.npy", matrix_files / name).positions,
                testing::ElementsAre(0, 0, 0, 1, 0, 2, 1, 0, 1, 1, 1, 2));
  }
  for (const char* table : {",x\n0,5\n1,7\n", "site x\n1 5\n2 7\n", "\tx\n0\t5\n1\t7\n", "5\n7"})
    EXPECT_THAT(parse_positions(table).values, testing::ElementsAre(5, 7));
  for (const auto& each : Causes{{"1 2 3 4\n", "1 to 3 columns"},
                                 {"1 2\n3\n", "line 2"},
                                 {"x y energy\n1 2 3\n", "its columns are"},
                                 {"1\nnan\n", "line 2: 'nan' is not finite"},
                                 {"site x\n2 5\n1 7\n", "count the rows"},
                                 {matrix_bytes("grid_int.npy"), "(6, 6)"}})
    EXPECT_THAT(cause_of([&] { parse_positions(each.first); }), HasSubstr(each.second));
}

TEST(MatrixFiles, BadArraysAndArchivesAreRefused) {
  const std::string archive = matrix_bytes("complex_csr.npz");
  // With another size for a member in the directory, as a zip bomb has it.
  const auto claiming = [&](const char* member, std::string_view size) {
    return std::string(archive).replace(archive.rfind(member) - 22, 4, size);
  };
  std::string flipped = matrix_bytes("complex_bsr.npz");
  flipped[flipped.find("data.npy") + 170] ^= 1;
  expect_refused_matrices({
      {test::npy_file("'|u1'", "(1, 2)", "ab"), "not square"},
      {test::npy_file("'|u1'", "(2,)", "ab"), "not square"},
      {test::npy_file("'<f4'", "(1, 1)", "\xFF\xFF\xFF\xFF"), "[0, 0] is not finite"},
      {test::npy_file("'<f8'", "(99999, 99999)", "abcdefgh"), "cut short"},
      {archive.substr(0, archive.size() - 30), "cut short"},
      {flipped, "damaged"},
      {claiming("data.npy", "\x01\x01\x01\x7F"), "the limit for it"},
      {claiming("indptr.npy", "\x01\x01\x01\x01"), "the limit for it"},
      {claiming("data.npy", "\x01\x01\x01\x01"), "damaged"},
  });
}

TEST(MatrixFiles, ErrorsNameTheirFile) {
  const std::filesystem::path cell = matrix_files / "cell.toml";
  EXPECT_THAT(cause_of([&] { read_matrix(cell); }), HasSubstr("cell.toml: "));
  EXPECT_THAT(cause_of([&] { read_matrix(cell, "absent"); }), HasSubstr("absent: cannot read"));
}

TEST(CellFiles, HaveTheMembersAsKeys) {
  const UnitCell cell = read_cell(matrix_files / "cell.toml");
  EXPECT_EQ(cell.vectors, (std::vector<std::vector<double>>{{1}}));
  EXPECT_EQ(cell.sites, (std::vector<std::vector<double>>{{0}, {0.5}}));
  EXPECT_EQ(cell.on_site, (Full{0.25, -0.5i}));
  ASSERT_EQ(cell.bonds.size(), 2);
  EXPECT_THAT(cell.bonds[1], testing::FieldsAre(1, 0, testing::ElementsAre(1), -0.5 + 0.2i));
  EXPECT_FALSE(cell.hermitian);
  EXPECT_TRUE(parse_cell("vectors = [[1]]\nsites = [[0]]\nbonds = []").hermitian);
}

TEST(CellFiles, AreRefusedWithTheCause) {
  for (const auto& each : Causes{{"\nonsite = [1]", "line 2: unknown key 'onsite'"},
                                 {"vectors = [1.0]", "a list is expected; 'vectors' takes"},
                                 {"sites = [[nan]]", "not finite"},
                                 {"sites = [[true]]", "a number is expected"},
                                 {"bonds = [[0, 1, -1.0]]", "the length 3"},
                                 {"bonds = [[0, 1, [0.5], 1]]", "0.5 is not whole"},
                                 {"on_site = [[1, 2, 3]]", "[re, im]"},
                                 {"hermitian = 1", "true or false"},
                                 {"vectors = [[1]]\nsites = [[0]]", "no 'bonds'"},
                                 {"sites = [", "line 1"}})
    EXPECT_THAT(cause_of([&] { parse_cell(each.first); }), HasSubstr(each.second));
}

TEST(MatrixFiles, GiveAValueOrAnInputErrorWhenMutated) {
  constexpr std::string_view alphabet = "\n\t ,;'#%[](){}.:+-019eDj\xFF";
  std::mt19937 random(3);
  int accepted = 0;
  for (const char* name : {"cell.toml", "complex_bsr.npz", "complex_fortran.dat", "real_array.mtx",
                           "real_coordinate.mtx", "real_networkx.edgelist", "real_pandas.csv",
                           "grid_networkx.edgelist", "grid_int.npy"}) {
    const std::string seed = matrix_bytes(name);
    for (int trial = 0; trial < 400; ++trial) {
      std::string bytes = seed;
      const std::size_t at = random() % bytes.size();
      const std::size_t removed = random() % 3;
      bytes.replace(at, removed, 1, alphabet[random() % alphabet.size()]);
      ASSERT_NO_THROW(accepted += test::try_matrix_parsers(bytes)) << text::printable(bytes);
    }
  }
  EXPECT_GT(accepted, 300);
}

}  // namespace
}  // namespace ddnls::matrices
