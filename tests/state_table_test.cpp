#include <gmock/gmock.h>

#include <bit>
#include <cmath>
#include <fstream>
#include <numbers>
#include <random>

#include "ddnls/error.hpp"
#include "options/parsing.hpp"
#include "support/lattices.hpp"
#include "support/saved_bytes.hpp"
#include "support/scratch.hpp"
#include "tables/state_table.hpp"
#include "text/decode.hpp"

namespace ddnls::tables {
namespace {

using std::numbers::sqrt2;
using test::same_bits;
using test::utf16;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::ThrowsMessage;
using TablesAndWords = std::vector<std::pair<std::string, std::string>>;

State parse_state(std::string_view table) { return parse_table(table, {}).state; }

State with_columns(std::string_view table, std::string_view names) {
  return parse_table(table, parse_columns(names)).state;
}

/// Without a warning, and again from the columns that it reports.
void expect_reading(const std::string& table, const State& expected) {
  SCOPED_TRACE(text::printable(table));
  State state;
  ASSERT_NO_THROW(state = parse_state(table));
  EXPECT_EQ(state.sites, expected.sites);
  EXPECT_TRUE(same_bits(state, expected));
  EXPECT_THAT(state.warnings, IsEmpty());
  ASSERT_NO_THROW(state = with_columns(table, state.columns));
  EXPECT_TRUE(same_bits(state, expected));
}

void expect_refusals(const TablesAndWords& cases) {
  for (const auto& entry : cases) {
    EXPECT_THAT([&] { parse_state(entry.first); },
                ThrowsMessage<InputError>(HasSubstr(entry.second)))
        << text::printable(entry.first);
  }
}

std::filesystem::path sample_table(const char* name) {
  return test::source_directory / "tests/data/tables" / name;
}

TEST(StateTable, ReadsTheSameHoweverItWasSaved) {
  const State clean{2, {1.5, -0.001}, {0, 3.14e-114}, {2, 0.25}};
  const std::string plain = "epsilon,q,p\n1.5,0,2\n-0.001,3.14e-114,0.25\n";
  for (const std::string& table : std::vector<std::string>{
           plain, "\xEF\xBB\xBF" + plain, utf16(plain, false, true), utf16(plain, true, true),
           utf16(plain, false, false), "1.5 0 2\r\n-1.0D-03 3.14-114 .25",
           "1,5\t0\t2\r-0,001\t3,14e-114\t0,25\r",
           "sep=;\nEPS;Position;Momenta;\n1,5;0;2;\n;;;\n-0,001;3,14E-114;0,25;\n",
           "1,5 0 2\n-0,001 3,14e-114 0,25\n",
           "# epsilon q p\n1.5 0 2\n\n-0.001 3.14e-114 0.25 # the tail\n",
           "# from old q and p\n# columns: p q epsilons\n2 0 1.5\n0.25 3.14e-114 -0.001\n",
           "Run 7, caf\xE9\n\n\"p\", eps, q\n2, +1.5, 0\n.25, \u22120.001, 3.14e-114\n",
           "# q p epsilon norm phase\n0 2 1.5 9 9\n3.14e-114 0.25 -0.001 9 9\n",
           "# 1:q0 [a.u.] 2:p_j [a.u.] 3:eps [J]\n0 2 1.5\n3.14e-114 0.25 -0.001\n",
           "My lattice\n1 1.5 0 2\n2 -0.001 3.14e-114 0.25\n",
           ",epsilon,q,p\n0,1.5,0,2\n1,-0.001,3.14e-114,0.25\n",
           "\"epsilon\" \"q\" \"p\"\n\"1\" 1.5 0 2\n\"2\" -0.001 3.14e-114 0.25\n",
           "i,eps_l,q (1),p,note\n1,\"1,5\",0,2,x\n2,\"-0,001\",\"3,14e-114\",\"0,25\""}) {
    expect_reading(table, clean);
  }
}

TEST(StateTable, RefusesWhatItCannotBeSureOf) {
  for (const auto& [table, reason] : std::vector<std::pair<std::string, std::string>>{
           {"", "no rows"},
           {"epsilon,q,p\n", "no rows"},
           {"epsilon,q,p\n1,2,3\n1,2\n", "line 3"},
           {"epsilon,q,p\n1,,3\n", "line 2"},
           {"epsilon,q,p\n1,2,3\n1,nan,3\n", "line 3: 'nan' is not finite"},
           {"1,2,1e999\n", "not finite"},
           {"1,2,3\n#N/A,2,3\n", "line 2"},
           {"1,2,3\n1,2,1.#INF\n", "line 2"},
           {"1.0,x,y\n1,2,3\n", "line 1"},
           {"1,2,3\n4,5,6\nepsilon,q,p\n7,8,9\n", "line 3"},
           {"a,b,c\n1,2,3\n", "line 1"},
           {"# u v eps\n1 2 3\n", "another order"},
           {"# the columns are q p epsilon\n1 2 3\n", "another order"},
           {"epsilon\tq\tp\tnorm\n1\t\t3\t4\n", "line 2"},
           {" 0.5-0.1-0.2\n1 2 3\n", "line 1"},
           {"0.5 *****\n1 2 3\n", "line 1"},
           {"epsilon,q,pp\n1,2,3\n", "no column p"},
           {"epsilon,q,p,dq\n1,2,3,4\n", "no column dp"},
           {"eps,q,p,epsilon\n1,2,3,4\n", "two columns"},
           {"1,5;2;3\n1.234;2;3\n", "line 2: '1.234' is ambiguous"},
           {"epsilon,q,p\n1,5,2,5,3,5\n", "line 2"},
           {"0.5,1,2,3\n0.7,1,2,3\n", "index"},
           {"site,epsilon,q,p\n1,0,1,1\n3,0,1,1\n", "line 3"},
           {"1 0.1 0\n2 0.2 1\n3 0.5 0\n4 0.3 0\n", "may be missing"},
           {std::string("\x89HDF\r\n\x1a\n\0\0", 10), "not a text file"}}) {
    const std::string& bytes = table;
    EXPECT_THAT([&] { parse_state(bytes); }, ThrowsMessage<InputError>(HasSubstr(reason)))
        << text::printable(table);
  }
}

TEST(StateTable, AnyDoubleSurvivesAnyDialect) {
  std::mt19937_64 random(1);
  for (int trial = 0; trial < 300; ++trial) {
    State state =
        test::random_state(1 + static_cast<std::int64_t>(random() % 6), 1, trial % 2 == 0);
    for (double& value : state.q) {
      const auto any = std::bit_cast<double>(random());
      if (std::isfinite(any)) value = any;
    }
    const char delimiter = ",;\t "[random() % 4];
    const char point = delimiter != ',' && random() % 2 == 0 ? ',' : '.';
    const char exponent = "eEdD"[random() % 4];
    const std::string clean = format_state(state);
    const std::size_t body = clean.find('\n') + 1;
    std::string table;
    for (std::size_t i = random() % 2 == 0 ? 0 : body; i < clean.size(); ++i) {
      const char c = clean[i];
      if (c == '\n' && trial % 3 == 0) table += '\r';
      table += c == ',' ? delimiter : c == '.' ? point : c == 'e' && i >= body ? exponent : c;
    }
    ASSERT_TRUE(same_bits(parse_state(trial % 5 == 0 ? utf16(table, false, true) : table), state))
        << table;
  }
}

TEST(StateTable, ReadsPsiInEveryNotation) {
  const State clean{2, {1.5, -0.25}, {sqrt2 * 0.5, 0}, {sqrt2 * -2e-5, sqrt2}};
  for (const char* table :
       {"epsilon,re,im\n1.5,0.5,-2e-5\n-0.25,0,1\n",
        "# Im(psi) Re(psi) eps |psi|^2\n-2e-5 0.5 1.5 0.25\n1 0 -0.25 1\n",
        "\x1B[32m# eps re im at t = 0\x1B[0m\n1.5 0.5 -2e-5\n-0.25 0 1\n",
        "# eps Re psi Im psi\n1.5 0.5 -2e-5\n-0.25 0 1\n",
        "eps;Real part;Imaginary part\n1,5;0,5;-2e-5\n-0,25;0;1\n",
        "eps,psi_r,psi_i\n1.5,0.5,-2e-5\n-0.25,0,1\n",
        "eps,psi.real,psi.imag,abs(psi),phase\n1.5,0.5,-2e-5,9,9\n-0.25,0,1,9,9\n",
        "| ε | Re[ψ] | Im[ψ] |\n| 1.5 | 0.5 | -2e-5 |\n| -0.25 | 0 | 1 |\n",
        " (1.5+0j)  (5.0e-01-2.0e-05j)\n (-0.25+0j)  (0+1j)\n",
        " (1.5+0j)  (5.0e-01+-2.0e-05j)\n (-0.25+0j)  (0+1j)\n",
        ",epsilon,psi\n0,1.5,(0.5-2e-05j)\n1,-0.25,1j\n",
        ",0,1\n0,(1.5+0j),(0.5-2e-05j)\n1,(-0.25+0j),1j\n",
        "1.5 ( 0.5 , -2.0D-005 )\n-0.25 (  0.0,  1.0)\n",
        "1,5 (0,5;-2,0E-5)\n-0,25 (0,0;1,0)\n",
        "1.5,(0.5,-2e-05)\n-0.25,(0,1)\n",
        "1 1.5(0.5,-2e-05)\n2 -0.25(0,1)\n",
        "1.5\t0.5 - 2.0e-5im\n-0.25\t0.0 + 1.0im\n",
        "1.5f0 + 0.0f0im,0.5f0 - 2.0f-5im\n-0.25f0 + 0.0f0im,0.0f0 + 1.0f0im\n",
        "1.5+0i,0.5-2e-05i\n-0.25+0i,0+1i\n",
        "1.5,\"0.5 - 2.*^-5*I\"\n-0.25,\"I\"\n",
        "{1.5, 0.5 - 0.00002*I}\n{-0.25, 0. + 1. I}\n",
        "(* note *)\ns = {{1.5`, 0.5`15.9 - \n 2.0\\\n00`20.*^-5*I}, {-0.25,\n I}};\n"}) {
    expect_reading(table, clean);
  }
}

TEST(StateTable, ReadsOnlyTheDisorderOrOnlyThePacket) {
  for (const char* table : {"1.5\n-0.25\n", "# disorder\n1.5\n-0.25\n", "eps\n1,5\n-0,25\n",
                            "site eps\n1 1.5\n2 -0.25\n", ",0\n0,1.5\n1,-0.25\n", "{1.5, -0.25}",
                            "eps,note\n1.5,edge\n-0.25,\n", "# my disorder, W = 4\n1.5\n-0.25\n"})
    expect_reading(table, {2, {1.5, -0.25}});
  for (const char* table :
       {"(1,2)\n(3,0)\n", "psi\n1+2i\n3\n", "# re im\n1 2\n3 0\n", "# re im\n1 1 2\n2 3 0\n",
        "x,re,im,density\n0.5,1,2,5\n1,3,0,9\n", "{1 + 2*I, 3}", "0\n(1+2j)\n(3+0j)\n"})
    expect_reading(table, {2, {}, {sqrt2, sqrt2 * 3}, {sqrt2 * 2, 0}});
}

TEST(StateTable, TurnsAnAmplitudeByItsPhase) {
  for (int step = -40; step <= 40; ++step) {
    const double phase = 0.37 * step;
    const State state = parse_state(fmt::format("|psi|,arg(psi) [rad]\n0.75,{}\n", phase));
    EXPECT_NEAR(state.q.at(0), sqrt2 * 0.75 * std::cos(phase), 4e-15);
    EXPECT_NEAR(state.p.at(0), sqrt2 * 0.75 * std::sin(phase), 4e-15);
  }
}

TEST(StateTable, SkipsDefaultNamesAndProse) {
  const State clean{2, {1.5, -0.25}, {0.5, 0}, {2, 1}};
  for (const char* top :
       {"0,1,2\n", "\"V1\",\"V2\",\"V3\"\n", "Var1,Var2,Var3\n", "x1,x2,x3\n", "Disorder\n",
        "# my initial state\n", "# random phase packet\n", "# Gaussian amplitude profile\n",
        "# W=4 N=2 seed=1\n", "# psi = (q + i p)/sqrt(2)\n", "# ------\n",
        "# amplitude 1 phase 0\n", "# random amplitudes and phases\n", "# disorder realization\n",
        "2 3\nepsilon,q,p\n", "{first run}\n",
        "# epsilon q p\n# phases in degrees were converted\n"})
    expect_reading(std::string(top) + "1.5,0.5,2.0\n-0.25,0.0,1.0\n", clean);
  for (const char* table :
       {",0,1,2\n0,1.5,0.5,2\n1,-0.25,0,1\n",
        "\"V1\" \"V2\" \"V3\"\n\"1\" 1.5 0.5 2\n\"2\" -0.25 0 1\n",
        "epsilon,q,p,re,im,psi,realization\n1.5,0.5,2,9,9,9,A\n-0.25,0,1,9,9,9,A\n",
        "{{1.5, 0.5, 2}, {-0.25, 0, 1}}"})
    expect_reading(table, clean);
}

TEST(StateTable, ReadsRealizationsGroupedOrInterleaved) {
  for (const char* table :
       {"realization,eps\n3,1\n3,2\n\n4,5\n4,6\n", "realization,eps\n4,5\n3,1\n4,6\n3,2\n",
        "site,realisation,eps\n1,3,1\n1,4,5\n2,3,2\n2,4,6\n",
        ",realization,eps\n0,3,1\n1,4,5\n2,3,2\n3,4,6\n",
        "realization,eps\n3,1\n3,2\nrealization,eps\n4,5\n4,6\n"}) {
    expect_reading(table, {2, {1, 2, 5, 6}});
    EXPECT_THAT(parse_table(table, {}).numbers, ElementsAre(3, 4));
  }
}

TEST(StateTable, RefusesWhatItWouldHaveToGuess) {
  expect_refusals(
      {{"1 2\n3 4\n", "--columns"},
       {"V,re,im\n1,2,3\n", "'V' would be ignored"},
       {"# V Re(psi) Im(psi)\n1 2 3\n", "'V' would be ignored"},
       {"eps,u,v\n1,2,3\n", "no packet"},
       {"eps,psi,other\n1,2,3\n", "no imaginary part"},
       {"eps,psi,phase\n1,2,3\n", "no imaginary part"},
       {"Re(eps),Im(eps)\n1,2\n", "line 1"},
       {"# density\n1\n2\n", "line 1: 'density'"},
       {"# eps |psi|^2 phase\n1 2 3\n", "no column amplitude"},
       {"eps,amplitude^2,phase\n1,2,3\n", "no column amplitude"},
       {"# eps amplitude phase (deg)\n1 2 3\n", "radians"},
       {"eps,amplitude,phase [°]\n1,2,3\n", "radians"},
       {"# angles in degrees\neps,amplitude,phase\n1,2,3\n", "radians"},
       {"eps,amplitude,phase/pi\n1,2,3\n", "no column phase"},
       {"eps,re,im\n1+2i,2,3\n", "line 2: column 1 is taken for epsilon, which is real"},
       {"0\n0.5\n0.7\n", "may number the columns"},
       {"eps\n0.5\n\"\"\n0.7\n", "line 3: a cell is empty"},
       {"# eps re im extra\n1 2 3\n", "--columns"},
       {"# eps amplitude phase W=4, N=1\n1 2 3\n", "--columns"},
       {"(1,0) 0.5\n", "--columns"},
       {"0.5 +2i\n0.7 -1i\n", "imaginary part"},
       {"1 (1,0)\n2 (1,0)\n3 (0,1)\n4 (0,0)\n", "counts the rows"},
       {"eps,re,im\n1,(2),3\n", "'(2)' is not a number"},
       {"psi\n(1+nanj)\n", "not finite"},
       {"psi\n1.7e308\n", "too large"},
       {"2\n1 2 3\n4 5 6\n", "line 1: '2' does not fit"},
       {"2 3\n1 2 3\n4 5 6\n", "line 1: '2 3' does not fit"},
       {"2 4.0 4.5\n# eps re im\n1 2 3\n4 5 6\n", "line 1"},
       {"4\n0.5\n0.1\n-1\n0.3\n", "line 1: '4' may be sizes"},
       {"re,im\n1,2\nre,im\n3,4\n", "line 3: the header comes again"},
       {"site,eps\n1,5\n2,6\n1,5\n2,6\n", "second block"},
       {"time,eps,q,p\n0,1,2,3\n0,4,5,6\n9,1,2,3\n9,4,5,6\n", "line 4: 'time' changes"},
       {"# re im\n1 2\n3 4\n\n\n5 6\n7 8\n", "line 6: a second block"},
       {"realization,eps\n0,1\n0,2\n1,3\n", "realization 1 has 1 sites"},
       {"realization,eps\n0,1\n0.5,2\n", "whole number"},
       {"realization,eps\n0,1\n0,2\n1,3\n1,4\n0,1\n0,2\n1,3\n1,4\n",
        "line 6: realization 0 comes again"},
       {"{{1, 2, 3}, {4, 5, 6}", "never closed"},
       {"{{1, 2, 3}}\n{{4, 5, 6}}", "line 2: there is more than one table"},
       {"{{1, {2, 3}}}", "Flatten"},
       {"{{1, 2, 3}, 4}", "outside the braces"}});
}

TEST(StateTable, WarnsOfWhatMayAlsoBeRight) {
  const std::string block = "0.3 0 0\n-1.1 1 0.5\n0.7 0.5 0\n0.2 0 0\n";
  for (const auto& [table, words] : TablesAndWords{
           {"# a b c\n" + block, "line 1: 'a b c' may name the columns"},
           {"# energy real_field imag_field\n" + block, "line 1"},
           {"# the columns hold epsilon, Re(psi) and Im(psi)\n" + block, "line 1"},
           {"0 1 2\n" + block, "line 1: '0 1 2' is taken for a site"},
           {"0.0 1.0 2.0\n" + block, "column numbers"},
           {"# V X Y at t=0\n" + block, "line 1"},
           {"# the second is Re(psi)\n# the third is Im(psi)\n" + block, "line 2"},
           {"Disorder psi\n" + block, "line 1"},
           {"4 0.5 0.1\n" + block, "line 1: '4 0.5 0.1' may be sizes"},
           {"1000 4 0.72\n" + block + "1 0 0\n0.4 0 0\n0.1 0 0\n0.9 0 0\n", "line 1"},
           {block + "\n" + "1 0 0\n0.4 2 0\n0.1 0 0\n0.9 0 0\n", "line 6: a second block"},
           {"# t = 0\n" + block + "# t = 1\n1 1 1\n", "line 7: a second block"},
           {block + block, "line 5: epsilon repeats"},
           {"0 1 0\n0 0 0\n0 0 0\n5 0 1\n5 0 0\n5 0 0\n", "rises every 3 rows"},
           {"1 0.6 0.8 1\n2 0 0 0\n3 0 2 4\n4 0 0 0\n", "like a density"}}) {
    EXPECT_THAT(parse_state(table).warnings, Contains(HasSubstr(words))) << table;
  }
  EXPECT_THAT(with_columns("# a b c\n" + block, "epsilon,q,p").warnings, IsEmpty());
  EXPECT_THAT(with_columns(block + block, "epsilon,q,p").warnings, IsEmpty());
  EXPECT_THAT(parse_state("1 0 0\n\n" + block + "# the tail\n2 0 0\n").warnings, IsEmpty());
}

TEST(StateTable, ReadsTheSampleFiles) {
  const State reference = read_state(sample_table("reference.dat"));
  for (const auto& [name, columns] :
       TablesAndWords{{"re_im_comment.dat", "epsilon,re,im"},
                      {"re_im_header.csv", "epsilon,re,im"},
                      {"amplitude_phase.dat", "epsilon,amplitude,phase"},
                      {"site_re_im_density.dat", "site,re,im,-"},
                      {"pandas_default_names.csv", "epsilon,q,p"}}) {
    const State state = read_state(sample_table(name.c_str()));
    EXPECT_EQ(state.columns, columns);
    EXPECT_EQ(state.epsilon,
              columns.starts_with("site") ? std::vector<double>() : reference.epsilon);
    EXPECT_THAT(state.q, testing::Pointwise(testing::DoubleNear(1e-5), reference.q)) << name;
    EXPECT_THAT(state.p, testing::Pointwise(testing::DoubleNear(1e-5), reference.p)) << name;
    EXPECT_THAT(state.warnings, IsEmpty());
  }
  const State array = read_state(sample_table("state.npy"));
  for (const char* name :
       {"complex_numpy.dat", "complex_fortran.dat", "complex_matlab.csv", "mathematica_braces.txt"})
    expect_reading(text::read_file(sample_table(name)), array);
  expect_reading(text::read_file(sample_table("epsilon_only.dat")), {8, array.epsilon});
  EXPECT_EQ(read_state(sample_table("two_realizations.csv")).realizations(), 2);
  EXPECT_THAT(read_state(sample_table("parameter_line.dat")).warnings,
              ElementsAre(HasSubstr("parameter_line.dat: line 1")));
  EXPECT_THAT(read_state(sample_table("x_re_im_density_phase.dat")).warnings,
              ElementsAre(HasSubstr("--columns")));
  EXPECT_THAT(read_columns(sample_table("x_re_im_density_phase.dat"), "-,re,im,-,-").warnings,
              IsEmpty());
  for (const char* name :
       {"reference.dat", "two_realizations.csv", "plane_wave.dat", "plus_hopping.dat",
        "ring_first_site.dat", "ring_middle_site.dat", "surface.dat"})
    EXPECT_THAT(read_state(sample_table(name)).warnings, IsEmpty());
}

TEST(Columns, WinOverAnyHeader) {
  for (const char* top :
       {"", "a,b,c\n", "epsilon,q,p\n", "# q p epsilon\n", "0,1,2\n", "V,u,v\nJ,m,m\n"}) {
    EXPECT_TRUE(same_bits(with_columns(std::string(top) + "1.5,0.5,2.0\n", "Im, -,re"),
                          {1, {}, {sqrt2 * 2}, {sqrt2 * 1.5}}))
        << top;
  }
  for (const auto& entry : TablesAndWords{{"re,im", "3 columns, but --columns names 2: re,im"},
                                          {"V,re,im", "'V' is not one of epsilon, q, p"},
                                          {"re,im,", "'' is not one of"},
                                          {"epsilon,re,-", "no column im"},
                                          {"psi,re,im", "twice"},
                                          {"q,p,q", "two columns"},
                                          {"-,site,-", "neither"}}) {
    EXPECT_THAT([&] { with_columns("1 2 3\n", entry.first); },
                ThrowsMessage<InputError>(HasSubstr(entry.second)));
  }
  EXPECT_THROW(with_columns("1.0 x y\n1 2 3\n", "epsilon,q,p"), InputError);
}

TEST(Columns, BelongToOneFile) {
  const test::Scratch scratch;
  const std::string config = scratch / "run.toml";
  const std::string table = sample_table("reference.dat");
  std::ofstream(config) << "initial = '" << table << "'\ncolumns = ['-', 're', 'im']\n";
  const auto columns = [](const OptionValues& values) {
    return parse_options(with_config(values)).initial->columns;
  };
  const std::string other = sample_table("surface.dat");
  EXPECT_EQ(columns({{"config", config}}), "-,re,im");
  EXPECT_EQ(columns({{"config", config}, {"initial", table}}), "-,re,im");
  EXPECT_EQ(columns({{"config", config}, {"initial", other}, {"columns", "-,q,p"}}), "-,q,p");
  EXPECT_THROW(columns({{"config", config}, {"initial", other}}), InputError);
  EXPECT_THROW(columns({{"columns", "re,im"}}), InputError);
  EXPECT_THROW(parse_config("columns = []"), InputError);
  EXPECT_THROW(parse_config("columns = ['re', 1]"), InputError);
}

TEST(StateTable, GivesTheRunItsRealizationsNumbers) {
  const test::Scratch scratch;
  const std::string file = scratch / "table.csv";
  const auto expect = [&](const char* rows, OptionValues values, int first, std::size_t warnings) {
    std::ofstream(file) << "realization,epsilon\n" << rows;
    values["initial"] = file;
    const Options options = parse_options(values);
    EXPECT_EQ(options.first_realization, first) << rows;
    EXPECT_EQ(options.initial->warnings.size(), warnings) << rows;
  };
  expect("5,1\n6,2\n", {}, 5, 0);
  expect("5,1\n6,2\n", {{"first-realization", "5"}}, 5, 0);
  expect("5,1\n6,2\n", {{"first-realization", "0"}}, 0, 1);
  expect("5,1\n7,2\n", {}, 0, 1);
  expect("5,1\n5,2\n", {}, 0, 0);
}

/// The values as type T, in either byte order.
template <class T>
std::string packed(std::initializer_list<T> values, std::endian order = std::endian::little) {
  std::string bytes;
  for (const T value : values) {
    auto raw = std::bit_cast<std::array<char, sizeof(T)>>(value);
    if (order != std::endian::native) std::reverse(raw.begin(), raw.end());
    bytes.append(raw.begin(), raw.end());
  }
  return bytes;
}

TEST(Npy, ReadsEveryLayout) {
  using test::npy_file;
  const State three{3, {-1, 4, 2}, {2, 5, 0}, {3, 6, 1}};
  expect_reading(npy_file("'<f8'", "(3, 3)", packed<double>({-1, 2, 3, 4, 5, 6, 2, 0, 1})), three);
  expect_reading(npy_file("'>f4'", "(3, 3)",
                          packed<float>({-1, 4, 2, 2, 5, 0, 3, 6, 1}, std::endian::big), true, 2),
                 three);
  expect_reading(
      npy_file("'<i2'", "(3L, 3L)", packed<std::int16_t>({-1, 2, 3, 4, 5, 6, 2, 0, 1}), false, 3),
      three);
  expect_reading(npy_file("'|u1'", "(2,)", "\xFF\x01"), {2, {255, 1}});
  expect_reading(npy_file("'<c8'", "(1,)", packed<float>({1, 2})), {1, {}, {sqrt2}, {sqrt2 * 2}});
  expect_reading(npy_file("[('psi', '<c16'), ('eps', '<i8')]", "(1,)",
                          packed<double>({1, 2}) + packed<std::int64_t>({-7})),
                 {1, {-7}, {sqrt2}, {sqrt2 * 2}});
  const State two{3, {1, 5, 3, 4, 2, 6}};
  expect_reading(npy_file("'<f8'", "(2, 3, 1)", packed<double>({1, 5, 3, 4, 2, 6})), two);
  expect_reading(npy_file("'<f8'", "(2, 3, 1)", packed<double>({1, 4, 5, 2, 3, 6}), true), two);
}

TEST(Npy, RefusesWithAdvice) {
  using test::npy_file;
  const std::string data(192, '\0');
  expect_refusals({{npy_file("'<f8'", "(3, 8)", data), "a.T"},
                   {npy_file("'<f8'", "(4, 6)", data), "a[..., None]"},
                   {npy_file("'<f8'", "(12, 2)", data), "--columns"},
                   {npy_file("'<f8'", "(1, 2, 4, 3)", data), "no table"},
                   {npy_file("'<f8'", "(9, 3)", data), "cut short"},
                   {npy_file("'<f8'", "(4294967296, 4294967296)", data), "cut short"},
                   {npy_file("'<f8'", "(8,)", data), "more follows"},
                   {npy_file("'<f8'", "(0, 3)", ""), "empty"},
                   {npy_file("'<f8'", "(1,)", packed<double>({NAN})), "not finite"},
                   {npy_file("'<f16'", "(12,)", data), "astype"},
                   {npy_file("'|O'", "(3,)", data), "pickled"},
                   {npy_file("[('a', '<f8', (3,))]", "(8,)", data), "single number"},
                   {npy_file("'<f8'", "(8, 3)", data, false, 4), "version 4"},
                   {"PK\x03\x04", ".npz"},
                   {"\x80\x04\x95", "pickle"},
                   {"MATLAB 5.0 MAT-file, Platform", "writematrix"},
                   {"\x89HDF\r\n", "HDF5"}});
}

}  // namespace
}  // namespace ddnls::tables
