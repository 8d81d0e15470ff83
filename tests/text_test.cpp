#include <gmock/gmock.h>

#include <random>

#include "fuzz/parsers.hpp"
#include "support/saved_bytes.hpp"
#include "text/numbers.hpp"

namespace ddnls::text {
namespace {

using test::utf16;
using testing::HasSubstr;
using testing::ThrowsMessage;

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
           {"[model]\nsites = 4", "unknown key"}}) {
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

TEST(Parsers, ColumnNumbersOverAnotherCountOfColumnsAreNotSkipped) {
  EXPECT_THROW(tables::parse_table("0,1\n0.5\n", {}), InputError);
}

TEST(Parsers, GiveAValueOrAnInputErrorForMutatedFiles) {
  const std::string seeds[] = {
      "# title\nsite,epsilon,q,p\n1,0.5,1e-3,2\n2,-1,0,3\n",
      "eps;q;p\r\n1,5;2;3\r\n",
      "flow coefficient\nA 1/2\nH 1\nA 0.5\n",
      "[run]\nscheme = \"LF\"\ntau = 1D-2 # x\n",
      "# eps |psi| arg(psi)\n1 2 3\n\n4 5 6\n",
      "0.5 ( 1 , 2 )\n1.5 1.0 - 2e-3im\n",
      "{{1.5`9*^-3, 2 + I},\n {0., -3.*I}}\n",
      ",realization,psi,t\n0,1,(1+2j),0\n1,2,1j,0\n",
      "0,1,2\n0.5,1.0,2.0\n",
      "y,x,eps,Jx,Jy\n1,0,1,1,0\n0,0,2,1,1\n1,1,3,0,0\n0,1,4,0,1\n",
      "# eps\n0.5 1 2\n3 4 5\n",
      test::npy_file("'<f8'", "(2, 1, 1)", std::string(16, '?')),
      test::npy_file("[('eps', '>i2'), ('psi', '<c8')]", "(2,)", std::string(20, '?'))};
  constexpr std::string_view alphabet = "\n\r\t ,;|\"'#%!/=[]().:+-019edAHqp{}*^`Ij\\\xFF\xFE\xC2";
  std::mt19937 random(2);
  int accepted = 0;
  for (int trial = 0; trial < 11000; ++trial) {
    std::string bytes = seeds[trial % std::size(seeds)];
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
