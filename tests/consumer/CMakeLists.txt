# A project that takes ddnls in with add_subdirectory.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

add_subdirectory(../.. ddnls)
add_executable(paper_run ../../examples/paper_run.cpp)
target_link_libraries(paper_run PRIVATE ddnls::ddnls)
