include(CMakePackageConfigHelpers)

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/unbeam)
install(TARGETS ${unbeam_libraries} EXPORT unbeam)
install(DIRECTORY include/unbeam TYPE INCLUDE)
install(EXPORT unbeam NAMESPACE unbeam:: FILE unbeamTargets.cmake DESTINATION ${package_directory})
write_basic_package_version_file(unbeamConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/unbeamConfig.cmake ${PROJECT_BINARY_DIR}/unbeamConfigVersion.cmake
        DESTINATION ${package_directory})

# Paths relative to the .pc file, so that `cmake --install --prefix` can move them.
file(RELATIVE_PATH headers_from_libraries ${CMAKE_INSTALL_FULL_LIBDIR}
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(JOIN unbeam_runtime " -l" private_libraries)
configure_file(cmake/unbeam.pc.in unbeam.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/unbeam.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
