include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
include(cmake/rpath.cmake)

regimap_remember_libraries(regimap regimap_api regimap_python)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/regimap)
install(TARGETS regimap)
install(TARGETS regimap_api EXPORT regimap INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY api/regimap TYPE INCLUDE)
install(EXPORT regimap NAMESPACE regimap:: FILE regimapConfig.cmake DESTINATION ${package_dir})
write_basic_package_version_file(regimapConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(FILES ${PROJECT_BINARY_DIR}/regimapConfigVersion.cmake DESTINATION ${package_dir})

# Laid out as in the checkout, so that the manual's links and commands hold.
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs examples models TYPE DOC PATTERN "*.h5*" EXCLUDE)
install(DIRECTORY api/example api/regimap DESTINATION ${CMAKE_INSTALL_DOCDIR}/api)

set(CPACK_GENERATOR TGZ DEB)
set(CPACK_PACKAGE_CONTACT "The regimap project")
set(CPACK_PACKAGE_DESCRIPTION "Classifies the orbits of switching differential equations across their parameters,
continues their equilibria and cycles, and draws the results. Includes a C++ library.")
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
set(CPACK_SYSTEM_NAME ${CMAKE_SYSTEM_NAME}-${CMAKE_SYSTEM_PROCESSOR})
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
# Used at run time but not linked: what draws pictures, what reads SBML, and the compiler of kernels.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libpangocairo-1.0-0, fonts-dejavu-core")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "g++ | clang, libsbml5")
include(CPack)
