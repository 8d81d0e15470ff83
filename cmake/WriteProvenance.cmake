# cmake -DSOURCE=... -DOUTPUT=... -DVERSION=... -DCOMPILER=... -P WriteProvenance.cmake
# Every build runs this, and OUTPUT changes only if its text does.

set(commit "$Format:%h$") # git archive fills this in
if(commit MATCHES "^[$]")
  set(commit unknown)
endif()
# A copy within another project's repository must not take that one's commit.
if(EXISTS ${SOURCE}/.git)
  execute_process(COMMAND git -C ${SOURCE} rev-parse --short=12 HEAD
    OUTPUT_VARIABLE head OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  execute_process(COMMAND git --no-optional-locks -C ${SOURCE} status --porcelain --untracked-files=no
    OUTPUT_VARIABLE changes ERROR_QUIET)
  if(NOT head STREQUAL "")
    set(commit ${head})
  endif()
  if(NOT changes STREQUAL "")
    string(APPEND commit -modified)
  endif()
endif()

file(CONFIGURE OUTPUT ${OUTPUT} @ONLY CONTENT [[
#define DDNLS_VERSION "@VERSION@"
#define DDNLS_COMMIT "@commit@"
#define DDNLS_COMPILER "@COMPILER@"
]])
