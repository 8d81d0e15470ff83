#include <gmock/gmock.h>

#include <bit>
#include <cmath>
#include <random>

#include "fuzz/parsers.hpp"
#include "support/lattices.hpp"
#include "text/numbers.hpp"

namespace ddnls::text {
namespace {

using test::same_bits;
using testing::HasSubstr;
using testing::ThrowsMessage;

std::string utf16(std::string_view ascii, bool big_endian, bool mark) {
  std::string bytes = !mark ? "" : big_endian ? "\xFE\xFF" : "\xFF\xFE";
  for (const char c : ascii) bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return bytes;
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
    EXPECT_TRUE(same_bits(parse_state(table), clean)) << printable(table);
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
           {"# Re(psi) Im(psi) eps\n1 2 3\n", "another order"},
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
        << printable(table);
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

TEST(SchemeFile, ReadsTheSameHoweverItWasSaved) {
  for (const std::string& file : std::vector<std::string>{
           "A 0.5\nH 1\nA 0.5\n", "A 1/2\nH 1\nA 1/4\nA 1/4",
           utf16("a,5.0D-01\r\nh,1\r\na,.5\r\n", false, true),
           "Leapfrog, order 2\n\nFlow;Coefficient\nA;0,5\n# the hop\nH;1\nA;0,5\n",
           "A 0,5\nH 1\nA 0,5\n", "flow,coefficient,note\nA,0.5,first half\nH,1\nA,0.5,\n",
           "coefficient\tflow\n0.5\tA\n1\tH\n0.5\tA\n",
           ",flow,coefficient\n0,A,0.5\n1,H,1\n2,A,0.5\n"}) {
    EXPECT_EQ(parse_scheme(file, "mine").flows(), Scheme("LF").flows()) << printable(file);
  }
}

TEST(SchemeFile, NamesTheFaultyLine) {
  for (const auto& [file, reason] :
       std::vector<std::pair<std::string, std::string>>{{"", "no flows"},
                                                        {"X 0.5\nH 1\n", "line 1: 'X'"},
                                                        {"A half\nH 1\n", "line 1"},
                                                        {"A 1\nH\n", "line 2"},
                                                        {"A 1\nH 1/0\n", "line 2"},
                                                        {"A,0,5\nH,1\n", "line 1"},
                                                        {"A 1\nH 0.9\n", "sum to 0.9"}}) {
    const std::string& bytes = file;
    EXPECT_THAT([&] { parse_scheme(bytes, ""); }, ThrowsMessage<InputError>(HasSubstr(reason)))
        << file;
  }
}

TEST(Config, ReadsTheSameHoweverItWasSaved) {
  const std::string plain = "t-end = 1e6\nscheme = \"S4\"\ntau = 0.001\nlyapunov = true\n";
  for (const std::string& file : std::vector<std::string>{
           plain, "\xEF\xBB\xBF" + plain, utf16(plain, false, true), "[run]\n" + plain,
           "# caf\xE9\r\nT_END=1000000\r\nscheme = s4 # x\r\n\r\ntau=1.0D-03\r\nlyapunov=True"}) {
    const Options options = parse_options(parse_config(file));
    EXPECT_EQ(options.t_end, 1e6);
    EXPECT_EQ(options.scheme.name(), "S4");
    EXPECT_EQ(options.tau, 0.001);
    EXPECT_TRUE(options.lyapunov);
  }
}

TEST(Config, NamesTheFault) {
  for (const auto& [file, reason] : std::vector<std::pair<std::string, std::string>>{
           {"\nrealisations = 4",
            "line 2: unknown key 'realisations'; did you mean 'realizations'?"},
           {"t_end = 1\nt-end = 2", "twice"},
           {"beta = 1\nbeta = 2", "line 2"},
           {"sites = [1, 2]", "single"},
           {"sites = 1,000", "--sites"},
           {"sites", "line 1"},
           {"output = run#1.h5", "line 1"},
           {"\n", "empty"},
           {"[lattice]\nsites = 4", "unknown key"}}) {
    const std::string& bytes = file;
    EXPECT_THAT([&] { parse_options(parse_config(bytes)); },
                ThrowsMessage<InputError>(HasSubstr(reason)))
        << file;
  }
}

TEST(Numbers, CountsAndDurations) {
  EXPECT_EQ(parse_count("1e6"), 1'000'000);
  EXPECT_EQ(parse_count("18446744073709551615"), UINT64_MAX);
  for (const char* bad : {"", "-1", "1.5", "1e30", "nan", "0x10", "1 2"})
    EXPECT_EQ(parse_count(bad), std::nullopt) << bad;
  EXPECT_EQ(parse_duration("1-02:03:04"), 93784);
  EXPECT_EQ(parse_duration("47:30:00"), 171000);
  EXPECT_EQ(parse_duration("1.5h"), 5400);
  EXPECT_EQ(parse_duration("1e3"), 1000);
  for (const char* bad : {"h", "10:00", "1::2"})
    EXPECT_EQ(parse_duration(bad), std::nullopt) << bad;
  for (const char* bad : {"2016-06", "1-100", "+-1", "1e", "1.5.2"})
    EXPECT_EQ(parse_real(bad), std::nullopt) << bad;
}

TEST(Parsers, GiveAValueOrAnInputErrorForMutatedFiles) {
  const std::string seeds[] = {"# title\nsite,epsilon,q,p\n1,0.5,1e-3,2\n2,-1,0,3\n",
                               "eps;q;p\r\n1,5;2;3\r\n", "flow coefficient\nA 1/2\nH 1\nA 0.5\n",
                               "[run]\nscheme = \"LF\"\ntau = 1D-2 # x\n"};
  constexpr std::string_view alphabet = "\n\r\t ,;|\"'#%!/=[]().:+-019edAHqp\xFF\xFE\xC2";
  std::mt19937 random(2);
  int accepted = 0;
  for (int trial = 0; trial < 8000; ++trial) {
    std::string bytes = seeds[trial % 4];
    for (unsigned edits = 1 + random() % 4; edits > 0; --edits) {
      bytes.replace(random() % (bytes.size() + 1), random() % 3, random() % 2,
                    alphabet[random() % alphabet.size()]);
    }
    ASSERT_NO_THROW(accepted += test::try_every_parser(bytes)) << printable(bytes);
  }
  EXPECT_GT(accepted, 500);
}

}  // namespace
}  // namespace ddnls::text
