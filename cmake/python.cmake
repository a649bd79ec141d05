# tsswept_add_python_package(<target> <source folder> <destination>)
# Puts a Python package and the library <target>, which it loads from its own folder, at <destination> under the library
# folder of both the build tree and the installation.
function(tsswept_add_python_package target source destination)
  set(folder ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/${destination})
  file(GLOB files CONFIGURE_DEPENDS ${source}/*.py ${source}/py.typed)
  foreach(file IN LISTS files)
    cmake_path(GET file FILENAME name)
    configure_file(${file} ${folder}/${name} COPYONLY)
  endforeach()
  install(FILES ${files} DESTINATION ${CMAKE_INSTALL_LIBDIR}/${destination})

  string(REGEX REPLACE "[^/]+" ".." library_folder ${destination})
  set_target_properties(${target} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${folder} INSTALL_RPATH $ORIGIN/${library_folder}
                                             INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS ${target} LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/${destination})
endfunction()
