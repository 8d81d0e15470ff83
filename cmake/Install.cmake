# Dependencies outside the system's directories (a cluster's modules) stay where they were.
set_target_properties(ddnls ddnls_cli PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

if(SKBUILD)
  # In a wheel everything lies inside the package; its `ddnls` script starts the command.
  set_target_properties(ddnls_cli _core PROPERTIES INSTALL_RPATH "$ORIGIN")
  install(TARGETS ddnls ddnls_cli _core DESTINATION ddnls)
  return()
endif()

file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(ddnls_cli PROPERTIES INSTALL_RPATH "$ORIGIN/${bin_to_lib}")
install(TARGETS ddnls EXPORT ddnls)
install(TARGETS ddnls_cli)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ddnls TYPE INCLUDE)

include(CMakePackageConfigHelpers)
set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/ddnls)
install(EXPORT ddnls NAMESPACE ddnls:: FILE ddnlsConfig.cmake DESTINATION ${package_directory})
write_basic_package_version_file(ddnlsConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/ddnlsConfigVersion.cmake DESTINATION ${package_directory})

if(PROJECT_IS_TOP_LEVEL)
  install(FILES README.md LICENSE CITATION.cff TYPE DOC)
  install(DIRECTORY docs examples TYPE DOC PATTERN __pycache__ EXCLUDE)
  set(CPACK_GENERATOR TGZ)
  include(CPack)
endif()
