# A project of your own can start from this file.
cmake_minimum_required(VERSION 3.22)
project(ddnls_examples LANGUAGES CXX)

if(NOT TARGET ddnls::ddnls)
  find_package(ddnls 1.0 REQUIRED)
endif()

foreach(example IN ITEMS paper_run own_observable)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE ddnls::ddnls)
endforeach()
