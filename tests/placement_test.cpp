// Where the rows of a state table go: by coordinates, by an index, or as the cells of a matrix.

#include <fmt/ranges.h>
#include <gmock/gmock.h>

#include <numbers>
#include <random>

#include "options/parsing.hpp"
#include "support/lattices.hpp"
#include "support/saved_bytes.hpp"
#include "support/scratch.hpp"
#include "tables/state_table.hpp"

namespace ddnls::tables {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::ThrowsMessage;

const std::vector<double> plane{0.3, -1.1, 0.8, 1.7, -0.4, 0.2};
const std::string plane_rows = "0 0 0.3\n0 1 -1.1\n0 2 0.8\n1 0 1.7\n1 1 -0.4\n1 2 0.2\n";

State in_box(const std::string& table, const Sides& box = {}, std::string_view names = "") {
  return parse_table(table, names.empty() ? std::vector<Role>() : parse_columns(names), box).state;
}

void expect_disorder(const State& state, const std::vector<double>& epsilon) {
  EXPECT_EQ(state.epsilon, epsilon);
  EXPECT_THAT(state.warnings, IsEmpty());
}

void expect_refusal(const std::string& table, const Sides& box, const char* words,
                    std::string_view names = "") {
  EXPECT_THAT([&] { in_box(table, box, names); }, ThrowsMessage<InputError>(HasSubstr(words)))
      << table;
}

TEST(Coordinates, PlaceRowsInAnyOrderFromAnyOriginAtAnySpacing) {
  std::mt19937 random(4);
  for (int trial = 0; trial < 200; ++trial) {
    Sides box(1 + trial % 3);
    for (std::int64_t& side : box) side = 2 + static_cast<std::int64_t>(random() % 3);
    const std::size_t count = 1 + random() % 3;
    const double origin = static_cast<double>(random() % 9) - 6.5;
    const double spacing = std::array{1.0, 0.1, 1.0 / 3, 2.5e-7}[random() % 4];
    State expected = test::random_state(sites_in(box), count, false);
    const std::array bonds{&State::hopping_1, &State::hopping_2, &State::hopping_3};

    std::vector<std::vector<std::string>> rows{{"realization", "epsilon", "q", "p"}};
    for (std::size_t a = 0; a < box.size(); ++a)
      rows[0].insert(rows[0].end(), {{"xyz"[a]}, fmt::format("hopping_{}", "xyz"[a])});
    for (std::size_t l = 0; l < expected.q.size(); ++l) {
      std::vector<double> numbers{std::floor(static_cast<double>(l) / expected.sites),
                                  expected.epsilon[l], expected.q[l], expected.p[l]};
      for (std::size_t a = 0, stride = expected.sites; a < box.size(); ++a) {
        stride /= box[a];
        numbers.push_back((origin + static_cast<double>(l / stride % box[a])) * spacing);
        numbers.push_back((expected.*bonds[a]).emplace_back(random() % 64 / 8.0));
      }
      auto& row = rows.emplace_back();
      for (const double number : numbers) row.push_back(fmt::format("{}", number));
    }
    std::shuffle(rows.begin() + 1, rows.end(), random);
    std::string table;
    for (auto& row : rows) {
      std::shuffle(row.begin(), row.end(), std::mt19937(trial));
      table += fmt::format("{}\n", fmt::join(row, ","));
    }
    const NumberedState read = parse_table(table, {}, trial % 2 == 0 ? box : Sides());
    ASSERT_TRUE(test::same_bits(read.state, expected)) << table;
    ASSERT_EQ(read.shape, box);
    ASSERT_THAT(read.state.warnings, IsEmpty()) << table;
  }
}

TEST(Coordinates, HaveSeveralNames) {
  for (const char* header : {"x y eps\n", "# x y epsilon\n", "i j eps\n", "I J EPS\n",
                             "# ix iy eps\n", "x[um] y[um] eps\n", "x z eps\n"})
    expect_disorder(in_box(header + plane_rows, {2, 3}), plane);
  expect_disorder(in_box(plane_rows, {2, 3}, "i,j,eps"), plane);
  expect_disorder(in_box(plane_rows, {3, 2}, "y,x,epsilon"), {0.3, 1.7, -1.1, -0.4, 0.8, 0.2});
  expect_disorder(in_box("x y eps\n" + plane_rows, {2, 1, 3}), plane);
  expect_disorder(in_box("k j i eps\n1 0 0 2\n0 0 1 3\n1 0 1 4\n0 0 0 1\n", {2, 1, 2}),
                  {1, 2, 3, 4});
  expect_disorder(in_box("i j x y eps\n0 1 0 .5 2\n0 0 0 0 1\n"), {1, 2});
}

TEST(Coordinates, OrANamedIndexOrderAChain) {
  for (const char* table :
       {"x,eps\n0.5,3\n0,2\n-0.5,1\n", "site,eps\n0,2\n1,3\n-1,1\n",
        ",z,eps\n7,2,3\n1,0,1\n4,1,2\n", ",site,eps\n0,3,3\n1,1,1\n2,2,2\n",
        "x,y,eps\n2,7,3\n0,7,1\n1,7,2\n", "site,x,eps\n3,0.9,3\n1,0.1,1\n2,0.2,2\n"})
    expect_disorder(in_box(table), {1, 2, 3});
  const State uneven = in_box("x,eps\n3,3\n0,1\n1,2\n");
  EXPECT_THAT(uneven.epsilon, ElementsAre(1, 2, 3));
  EXPECT_THAT(uneven.warnings, ElementsAre(HasSubstr("x goes 0, 1, 3")));
  const State both = in_box("site,x,eps\n1,5,1\n2,4,2\n");
  EXPECT_THAT(both.epsilon, ElementsAre(1, 2));
  EXPECT_THAT(both.warnings, ElementsAre(HasSubstr("not in the order of their coordinate")));
  // An index without a name may be that of rows which were sorted on purpose.
  expect_refusal(",eps\n1,5\n0,6\n", {}, "line 2: index = 0 is missing");
}

TEST(Coordinates, ThatCannotPlaceTheRowsLeaveThemInOrder) {
  expect_disorder(in_box("z eps\n5 2\n5 1\n"), {2, 1});
  const std::string table = "x eps\n0 0.3\n0 -1.1\n0 0.8\n1 1.7\n1 -0.4\n1 0.2\n";
  expect_disorder(in_box(table, {2, 3}), plane);
  expect_refusal(table, {3, 2}, "column 1 runs as a coordinate");
}

TEST(Coordinates, MustGiveEachSiteOneRow) {
  expect_refusal("x y eps\n0 0 1\n1 1 4\n1 0 3\n", {}, "line 4: x,y = 0,1 is missing");
  expect_refusal("x y eps\n0 0 1\n0 1 2\n1 0 3\n", {2, 2}, "line 4: x,y = 1,1 is missing");
  expect_refusal("x y eps\n0 1 1\n0 0 2\n1 0 3\n0 1 4\n", {}, "line 5: x,y = 0,1 comes again");
  expect_refusal("x eps\n0 1\n1 2\n0 1\n1 2\n", {}, "add a realization column");
  expect_refusal("site eps\n4 1\n1 2\n2 3\n", {}, "line 2: index = 3 is missing");
  expect_refusal("realization x y eps\n0 0 0 1\n0 0 1 1\n1 0 0 1\n1 1 0 1\n", {}, "another shape");
}

TEST(Coordinates, MustFitTheShape) {
  expect_refusal("x y eps\n" + plane_rows, {3, 2}, "the shape 2x3, but --shape is 3x2");
  expect_refusal("x y eps\n" + plane_rows, {6}, "the shape 2x3, but --shape is 6");
  expect_refusal(plane_rows, {3, 2}, "column 1 runs as a coordinate", "-,-,epsilon");
  expect_disorder(in_box(plane_rows, {2, 3}, "-,-,epsilon"), plane);
  EXPECT_THAT(in_box(plane_rows, {2, 3}).warnings, ElementsAre(HasSubstr("like a coordinate")));
}

TEST(Coordinates, WithXFastestStillTakeTheSidesInReverse) {
  const std::string table = "y x eps\n" + plane_rows;
  for (const State& state : {in_box(table, {2, 3}), parse_table(table, {}).state}) {
    EXPECT_EQ(state.epsilon, plane);
    EXPECT_THAT(state.warnings, ElementsAre(HasSubstr("last axis of the shape 2x3")));
  }
  expect_refusal("y x Jx Jy\n0 0 1 2\n0 1 1 2\n0 2 1 2\n1 0 1 2\n1 1 1 2\n1 2 1 2\n", {2, 3},
                 "the shape 3x2, but --shape is 2x3");
}

TEST(Coordinates, GiveTheRunItsShape) {
  for (const char* name : {"xy_eps.csv", "xy_eps.dat", "ij_state.csv", "points2x3.npy"}) {
    const std::string file = test::source_directory / "tests/data/tables" / name;
    const Options options = parse_options({{"initial", file}});
    EXPECT_THAT(options.shape, ElementsAre(2, 3));
    expect_disorder(*options.initial, plane);
    EXPECT_THAT(
        [&] {
          parse_options({{"initial", file}, {"shape", "2x0"}});
        },
        ThrowsMessage<InputError>(HasSubstr("from 1 to")));
  }
}

TEST(Bonds, AreCalledJUnlessThatIsAnIndex) {
  for (const char* table : {"J,eps\n0.5,1\n2,1\n", "site,J\n2,2\n1,0.5\n", "# eps J\n1 0.5\n1 2\n"})
    EXPECT_THAT(in_box(table).hopping_1, ElementsAre(0.5, 2)) << table;
  EXPECT_THAT(in_box("1 1\n2 1\n3 0\n", {}, "epsilon,J").hopping_1, ElementsAre(1, 1, 0));
  for (const char* table : {"J EPS\n1 5\n2 6\n", ",EPS,J\n0,5,1\n1,6,2\n"}) {
    const State state = in_box(table);
    EXPECT_TRUE(test::same_bits(state, {2, {5, 6}}));
    EXPECT_THAT(state.warnings, ElementsAre(HasSubstr("call it hopping")));
  }
  expect_disorder(in_box("J eps hopping\n1 5 0.5\n2 6 0.5\n"), {5, 6});
  for (const std::string comment : {"# J = 1\n", "# eps J 1\n"})
    expect_disorder(in_box(comment + "5 1 0\n6 0 0\n"), {5, 6});
}

TEST(UnknownColumns, AreNamedInAWarning) {
  for (const char* name : {"coupling", "t", "jx", "J2", ""}) {
    const State state = in_box(fmt::format("eps,{},re,im,note,density\n1,0.25,1,0,a,1\n", name));
    EXPECT_THAT(state.hopping_1, IsEmpty());
    EXPECT_THAT(state.warnings, ElementsAre(HasSubstr(fmt::format("column 2, '{}',", name))));
  }
  const std::string array =
      test::npy_file("[('eps', '|u1'), ('q', '|u1'), ('p', '|u1'), ('g', '|u1')]", "(1,)", "abcd");
  EXPECT_THAT(in_box(array).warnings, ElementsAre(HasSubstr("'g'")));
  EXPECT_THAT(in_box(array, {}, "epsilon,q,p,-").warnings, IsEmpty());
}

TEST(Matrix, IsReadFromTextAsFromAnArray) {
  for (const char* table :
       {"0.3 -1.1 0.8\n1.7 -0.4 0.2\n", "# epsilon\n0,3;-1,1;0,8\n\n1,7;-0,4;0,2\n",
        "{{0.3, -1.1, 0.8}, {1.7, -0.4, 0.2}}", ",0,1,2\n0,0.3,-1.1,0.8\n1,1.7,-0.4,0.2\n",
        "0,1,2\n0.3,-1.1,0.8\n1.7,-0.4,0.2\n", "V1 V2 V3\n1 0.3 -1.1 0.8\n2 1.7 -0.4 0.2\n"}) {
    SCOPED_TRACE(table);
    expect_disorder(in_box(table, {2, 3}), plane);
    expect_disorder(in_box(table, {2, 1, 3}), plane);
    expect_disorder(in_box(table, {2, 3}, "epsilon"), plane);
  }
  constexpr double root = std::numbers::sqrt2;
  EXPECT_TRUE(test::same_bits(in_box("0 1+2i\n0 0\n", {2, 2}),
                              {4, {}, {0, root, 0, 0}, {0, 2 * root, 0, 0}}));
  for (const State& state :
       {in_box("0 1\n0 0\n", {2, 2}, "psi"), in_box("# psi\n0 1\n0 0\n", {2, 2})})
    EXPECT_THAT(state.q, ElementsAre(0, root, 0, 0));
}

TEST(Matrix, OfAnotherShapeIsRefusedWithBoth) {
  expect_refusal("1 2\n3 4\n5 6\n", {2, 3}, "a matrix of 3x2, but --shape is 2x3");
  expect_refusal("1 2 3\n4 5\n", {2, 3}, "line 2: 2 columns");
  expect_refusal("1 2 3 4 5 6 7\n", {}, "a matrix needs --shape");
  EXPECT_THAT(
      [] {
        in_box(test::npy_file("'|u1'", "(3, 2)", "abcdef"), {2, 3});
      },
      ThrowsMessage<InputError>(AllOf(HasSubstr("(3, 2)"), HasSubstr("--shape 2x3"))));
}

}  // namespace
}  // namespace ddnls::tables
