// Locks between nodes, control groups, and the report of the ranks.

#include <gmock/gmock.h>

#include <fstream>

#include "ddnls/ddnls.hpp"
#include "files/file_lock.hpp"
#include "mpi/rank_report.hpp"
#include "run/stored_run.hpp"
#include "support/scratch.hpp"
#include "system/control_group.hpp"

namespace ddnls::test {
namespace {

using namespace std::chrono_literals;

/// Between nodes, the system's locks see nothing.
LockTerms on_node(const char* name, std::chrono::milliseconds beat,
                  std::chrono::milliseconds lease) {
  return {beat, lease, std::string(name) + " boot", false};
}

void put_text(const std::filesystem::path& file, const std::string& content) {
  std::filesystem::create_directories(file.parent_path());
  std::ofstream(file) << content;
}

TEST(FileLocks, AHolderOnAnotherNodeKeepsOthersOutUntilItLeaves) {
  const Scratch scratch;
  const auto rival = [&] { const FileLock lock(scratch / "a.h5", on_node("b", 20ms, 60s)); };
  {
    const FileLock holder(scratch / "a.h5", on_node("a", 20ms, 60s));
    EXPECT_THAT(rival, testing::ThrowsMessage<InputError>(
                           testing::HasSubstr("another ddnls process, on a")));
    EXPECT_NO_THROW(holder.confirm(scratch / "none"));
  }
  EXPECT_NO_THROW(rival());
  EXPECT_TRUE(std::filesystem::is_empty(scratch / ""));
}

TEST(FileLocks, ASilentHolderLosesTheFileAndCannotSpoilIt) {
  const Scratch scratch;
  Options options;
  options.sites = 30;
  options.tau = 0.1;
  options.steps = 1;
  options.output = scratch / "a.h5";
  run(options);
  Checkpoint content = read_result_file(options.output);
  content.record.parameters.steps = 7;

  std::optional<FileLock> suspended(std::in_place, options.output, on_node("a", 1h, 1h));
  const auto begin = std::chrono::steady_clock::now();
  const FileLock heir(options.output, on_node("b", 20ms, 300ms));
  EXPECT_GE(std::chrono::steady_clock::now() - begin, 300ms);
  EXPECT_THAT(
      [&] { write_result_file(options.output, content.record, content.ensemble, &*suspended); },
      testing::ThrowsMessage<std::runtime_error>(testing::HasSubstr("taken over")));
  EXPECT_EQ(load(options.output).parameters.steps, 1);
  int rescued = 0;
  for (const auto& entry : std::filesystem::directory_iterator(scratch / "")) {
    if (entry.path().extension().string().starts_with(".rescued"))
      rescued += load(entry.path()).parameters.steps == 7 ? 1 : 0;
  }
  EXPECT_EQ(rescued, 1);
  suspended.reset();
  write_result_file(options.output, content.record, content.ensemble, &heir);
  EXPECT_EQ(load(options.output).parameters.steps, 7);
}

TEST(FileLocks, ALongDeadHolderIsNotWaitedForAndItsLitterGoes) {
  const Scratch scratch;
  for (const char* name : {"a.h5.lock", "a.h5.partial-x7k2p9", "a.h5.partial",
                           "a.h5.partial-notes.txt", "b.h5.partial-x7k2p9"})
    put_text(scratch / name, "a boot\n12 abcdef\n3\n");
  std::filesystem::last_write_time(scratch / "a.h5.lock",
                                   std::filesystem::file_time_type::clock::now() - 2h);
  { const FileLock lock(scratch / "a.h5", on_node("b", 1s, 1h)); }
  std::vector<std::string> left;
  for (const auto& entry : std::filesystem::directory_iterator(scratch / ""))
    left.push_back(entry.path().filename());
  EXPECT_THAT(left, testing::UnorderedElementsAre("a.h5.partial-notes.txt", "b.h5.partial-x7k2p9"));
}

TEST(FileLocks, TwoWritersNeverShareAPartialFile) {
  const Scratch scratch;
  replace_file(scratch / "a", 0, [&](const std::filesystem::path& outer) {
    std::ofstream(outer) << "outer";
    replace_file(scratch / "a", 0, [](const std::filesystem::path& inner) {
      std::ofstream(inner) << "inner, and longer";
    });
  });
  EXPECT_EQ(std::filesystem::file_size(scratch / "a"), 5);
}

TEST(ControlGroups, TheTightestLimitOfAnyParentCountsInVersion2) {
  const Scratch root;
  put_text(root / "proc/self/cgroup", "0::/slurm/job:1/task\n");
  put_text(root / "sys/fs/cgroup/slurm/cpu.max", "800000 100000\n");
  put_text(root / "sys/fs/cgroup/slurm/job:1/cpu.max", "250000 100000\n");
  put_text(root / "sys/fs/cgroup/slurm/job:1/memory.max", "4096\n");
  put_text(root / "sys/fs/cgroup/slurm/job:1/task/cpu.max", "max 100000\n");
  put_text(root / "sys/fs/cgroup/slurm/job:1/task/memory.max", "max\n");
  const GroupLimits limits = group_limits(root / "");
  EXPECT_EQ(limits.cores, 2.5);
  EXPECT_EQ(limits.cores_group.filename(), "job:1");
  EXPECT_EQ(limits.bytes, 4096);
}

TEST(ControlGroups, Version1InAContainerThatSeesOnlyItsOwnGroup) {
  const Scratch root;
  EXPECT_EQ(group_limits(root / "").cores, HUGE_VAL);
  put_text(root / "proc/self/cgroup", "4:memory:/docker/f00\n3:cpu,cpuacct:/docker/f00\n0::/\n");
  put_text(root / "sys/fs/cgroup/memory/memory.limit_in_bytes", "8192\n");
  put_text(root / "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
  put_text(root / "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
  EXPECT_EQ(group_limits(root / "").cores, HUGE_VAL);
  put_text(root / "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "300000\n");
  EXPECT_EQ(group_limits(root / "").cores, 3);
  EXPECT_EQ(group_limits(root / "").bytes, 8192);
}

TEST(ControlGroups, AreFoundWhereTheyAreMountedWhateverTheOrderOfTheirControllers) {
  const Scratch root;
  put_text(root / "proc/self/cgroup", "5:cpuset:/\n3:cpuacct,cpu:/slurm/job_7\n");
  put_text(root / "proc/self/mountinfo",
           "30 25 0:26 / /sys/fs/cgroup/cpuset rw shared:9 - cgroup cgroup rw,cpuset\n"
           "31 25 0:27 / /sys/fs/cgroup/cpu,cpuacct rw shared:10 - cgroup cgroup rw,cpu,cpuacct\n");
  for (const auto& [mount, quota] : {std::pair{"cpu,cpuacct", "200000"}, {"cpuset", "100000"}}) {
    put_text(root / "sys/fs/cgroup" / mount / "slurm/cpu.cfs_period_us", "100000");
    put_text(root / "sys/fs/cgroup" / mount / "slurm/cpu.cfs_quota_us", quota);
  }
  EXPECT_EQ(group_limits(root / "").cores, 2);
}

TEST(ControlGroups, AMountMayShowOnlyAPartOfTheHierarchy) {
  const Scratch root;
  put_text(root / "proc/self/cgroup", "0::/pod 1/job\n");
  put_text(root / "proc/self/mountinfo",
           "40 25 0:28 /pod /other rw - cgroup2 none rw\n"
           "41 25 0:28 /pod\\0401 /my\\040groups rw - cgroup2 none rw,nsdelegate\n");
  put_text(root / "other/memory.max", "1024\n");
  put_text(root / "my groups/memory.max", "4096\n");
  put_text(root / "my groups/job/cpu.max", "150000 100000\n");
  EXPECT_EQ(group_limits(root / "").bytes, 4096);
  EXPECT_EQ(group_limits(root / "").cores, 1.5);
}

TEST(RankReport, NamesEveryKindOfEngineAndWarnsOfAMixture) {
  const std::vector<std::string> engines{"cuda, A", "cuda, A", "cpu (no usable GPU: why)",
                                         "cuda, A"};
  EXPECT_EQ(mpi::describe_ranks(engines),
            "ranks 0-1, 3: cuda, A; rank 2: cpu (no usable GPU: why)");
  EXPECT_THAT(mpi::mixed_hardware(engines),
              testing::Optional(testing::EndsWith("rank 2 has " + engines[2])));
  EXPECT_FALSE(mpi::mixed_hardware(std::span(engines).first(2)));
  EXPECT_FALSE(mpi::mixed_hardware(std::span(engines).subspan(2, 1)));
}

}  // namespace
}  // namespace ddnls::test
